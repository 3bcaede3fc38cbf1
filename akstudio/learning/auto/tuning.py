"""The numbers that decide how many calls `auto` makes and how far it can be trusted.

Change one only with the benchmarks of `auto` at hand, on seeds that you have not yet used.
"""

# The first design

FIRST_DESIGN_REACH = 4.5
"""In standard normal space: far enough out to meet failure at the β that codes ask for."""

OUTPUT_DESIGN_REACH = 3.0
"""Less for a solver's inputs: strengths that it never sees take a part of β, and it may crash."""

# Which rows of a table get a model. Sizes are in the scatter of the reduced value over the calls.

MOST_ROWS = 24
"""Each row costs a pass through the expression in every draw. The rest are bounded."""

PROBES = 128
"""Failure points at which all rows are predicted. One with 3% of Pf is missed once in 50."""

ROW_BOUND = 3.0
"""Deviations by which a row without a model of its own may exceed its cheap prediction."""

NEAR_FAILURE = 0.4
"""A probe at which the table stays this far below its failing values says nothing of Pf."""

CLOSE_ROW = 0.2
"""A row within this of the largest is modelled if there is room, since it may govern nearby."""

NEGLIGIBLE_EXCESS = 2e-3
"""No row is added for less. It moves Pf by under 1%."""

WORST_POINTS, SAME_DIRECTION = 32, 0.95
"""Further probes where single rows peak, and the cosine from which two rows share one."""

MOST_LEADERS, LEAST_IMPORTANCE = 12, 0.004
"""Cells with a contest of their own, and the share of the probes that earns one: a single vote."""

ALIKE = 0.995
"""The correlation over the calls from which a cell can borrow another's form."""

ROWS_UNLESS, CALLS_BEFORE_WHOLE = 0.5, 10
"""The reduced value is learnt instead if its error is under this share of the rows', once
there are so many calls beyond the inputs. With fewer, one hot spot alone may have governed."""

# The form of an output. A misfit is the leave-one-out error over the output's scatter.

EXACT_MISFIT, HARMLESS_MISFIT, KINKED_MISFIT = 3e-4, 0.005, 0.02
"""Below the first, only rounding is left. Below the second, the form cannot matter to Pf. Above
the third, the output may hide a maximum or be noisy."""

FACTOR_GAIN, FACTOR_HANDICAP = 0.8, 2.0
"""A variable's power is divided out if that leaves this share of the error. It pays a score."""

MOST_FACTORS = 5
"""Variables whose powers may be divided out. Few formulas of mechanics have more."""

GENTLE_LENGTH = 6.0
"""A length scale at which the trend does most of the work."""

RULED_OUT_BY = 0.6
"""Deviations of its own variable, by which an unseen piece must be too high to be ruled out."""

PIECE_HANDICAP = 1.5
"""In log score, for each number of a hidden maximum: its pieces were found on all the calls."""

MIRROR_HANDICAP = 4.0
"""In log score. A response with a kink looks a little symmetric by chance."""

CLEAR_LEAD = 30.0
"""In log score. Pieces that lead by this spare the smooth model its contest."""

CALLS_BEFORE_TWINS = 20
"""Beyond the number of inputs. A smooth output is learnt by then, and needs no test for noise."""

TWINS, TWIN_STEP = 2, 0.03
"""Pairs of calls this close show noise. One pair alone agrees by chance once in ten times."""

SLOW_AFTER, SLOW_PER_INPUT = 20, 3
"""Calls. What is still not learnt after so many is taken for noise or kinks that will remain."""

NOISY_TOLERANCE, WIDEST_NOISY_SPREAD = 1.5, 2.0
"""Times the tolerance: what is asked through noise, which more than halves the calls, and the
widest interval that still counts as converged."""

# Responses that jump, stay flat, count in steps or run into a limit point

LEAST_ON_A_SIDE = 3
"""Calls with different values. With fewer, a side has no error by which to judge its model."""

MOST_NESTED_JUMPS = 2
"""Each doubles the models, and a response with more is learnt as a rough one."""

LEAST_STEP, MOST_STEPS_APART = 0.02, 8
"""Of the scatter, below which steps are mere rounding; and between the two nearest values."""

CALLS_TO_SHOW_A_JUMP = 3
"""After so many more, a call that still breaks away from all others is repeated."""

MOST_CUTS = 20
"""Inputs across which the search for a jump starts. A field has hundreds."""

JUMP_SHARE = 0.6
"""Of a smooth model's squared misfit, which an offset on some calls must explain to be tried."""

CLEAR_GAP = 3.0
"""Deviations by which each side's model must miss the other's nearest calls."""

JUMP_HANDICAP, SINGULAR_HANDICAP = 3.0, 0.5
"""In log score: for a jump, and for each number of a fold or a peak, as all calls chose them."""

POLE_HANDICAP = 2.0
"""In log score: for a negative power, and again for its knee. A kink can favour one by chance."""

CALLS_BEFORE_PEAK = 7
"""Beyond three for each input: a peak has a plane for its crest, its damping and its height."""

MOST_PEAKS, PEAKS_UP_TO = 3, 15
"""Ridges in one response, and the inputs beyond which the search for one takes too long."""

CALLS_BEFORE_FOLD = 4
"""Beyond two for each input: a fold has a plane for its limit, and one for its margin."""

# Choosing a model

REFIT_GROWTH, CONTEST_GROWTH = 1.02, 1.12
"""The growth in calls that earns a new fit, and a new contest. A contest costs some 15 fits."""

LAST_CONTEST_ON_SHOCK = 100
"""Calls. Beyond that, a contest after every shock would take most of the run's own time."""

TAIL_FREEDOM = 4
"""Of Student's t in the log score, so that one outlier cannot decide a contest."""

SPARE_CALLS, CALLS_BEFORE_NOISE = 3, 12
"""Beyond a trend's terms, before it may compete; and beyond the inputs, before noise may."""

MOST_RIDGES, WARP_STEP = 3, 4.0
"""Oblique directions, each of which is a dear fit; and the factor between two warps' scales."""

MIN_SCORE_GAIN = 0.5
"""In leave-one-out log score. Without it, the model would flip between near equals."""

NOISE_HANDICAP = 3.0
"""In log score. A nugget can pass a kink off as noise, so it must win clearly."""

FINEST_LENGTH = 0.25
"""A shorter length scale is, as a rule, noise under another name, and is handicapped as such."""

RIDGE_HANDICAP = 1.0
"""For each number in an oblique direction, because it was fitted to the points left out too."""

# Judging the model by its forecasts

SHOCK = 4.0
"""A call so many deviations from its forecast shows that the model is wrong, not unlucky."""

HARMLESS_ERROR, HARMLESS_FAR_ERROR = 3e-3, 0.05
"""Errors of a solver's g that are no shock: of its scatter, and of the margin at that call."""

FORECASTS_KEPT = 8
"""The latest errors that set the inflation of σ: enough for a rough variance, and still recent."""

LEAST_INFLATION = 1.3
"""Of σ over the forecasts' own root mean square, as their errors have heavy tails."""

INFLATION_PER_SHOCK = 0.15
"""A g that has shocked the model before has more kinks where no call has been."""

CALM_CALLS_PER_SHOCK, MOST_CALM_CALLS = 6, 30
"""Calls without a shock after which g no longer counts as rough."""

# The interval

STEADY_AFTER, STEADY_SHARE = 30, 0.2
"""A run of 130 calls must have had a steady Pf for its last 20. A slow run drifts unnoticed."""

LEAST_SPREAD, LEAST_SPREAD_IF_ROUGH = 0.7, 0.98
"""Of the tolerance. The trial looks only for errors of that size, so less cannot be claimed."""

# The trial

SEARCH_FROM_SPREAD = 0.3
"""The search begins once Pf is known this well, so that its calls also teach the model."""

CALLS_PER_TEST = 5
"""The most that one test may spend, and twice that on a rough g. It bounds the trial's cost."""

RETESTS, RETESTS_OF_SIDES, RETESTS_IF_ROUGH = 1, 3, 5
"""Calls on the boundary after the interval has closed. A rough g can be lucky several times."""

VAGUE_FROM_SPREAD = 0.05
"""A model that is less sure is retested like a rough one: no call may have met its ripples yet."""

STRESS = 3.0
"""Times σ: a region that appears only then is one that the model barely rules out."""

MOST_RETRIALS = 12
"""Shocks. After so many, σ is inflated enough, and a noisy g would restart the trial for ever."""

SEARCH_DEPTH = 1e-9
"""The least probability that is searched for while nothing fails: β = 6, beyond any code."""

SUSPECTS, LOOKOUTS = 1500, 300
"""The hidden regions that are imagined, and the points from which a call is chosen to see them."""

NEAREST_SUSPECT = 1.5
"""Deviations. The first design has met any region that is nearer."""

NEAR_BOUNDARY = 0.2
"""Of the margin at the origin. A call with less has visited the boundary."""

STEEPEST_MODE = 100.0
"""The most by which a hidden mode's scale is taken to exceed the known margin's."""

ISLAND_REACH, LEAST_ISLAND = 0.45, 2.0
"""How far around it an island lowers g: as a share of its distance, and at least."""

FLAT_SHARE = 0.25
"""Of the safe calls. A response that is flat in so many gives no more warning than a collapse."""

UNCHECKED_SHARE = 0.03
"""Of the possible hidden regions. The last few would each take a call of their own."""

OVERLOAD = 1.6
"""Times the distance of the least collapse that matters. So far out, one call looks 50° around."""

OVERLOADS, OVERLOADS_PER_INPUT = 4, 2
"""The most calls that lie so far out. With many inputs they check only the plainest directions."""

NARROWEST_BAND, CALLS_FOR_BANDS = 0.7, 30
"""In deviations, as of a resonance. So many calls of any kind lie in nearly every such band."""

DEEP_SHARES = 0.02, 0.1
"""Of the probability of collapse, behind the call that tests it. That much could move Pf by 10%."""

NEAR_AN_EDGE = 1.5
"""Deviations of the edge's own doubt, within which an odd value may come from beyond it."""

SECOND_OPINION_STEP = 0.25
"""Deviations between a value among collapses and the call that tests it."""

GIVES_UP_WITHIN = 0.5
"""Deviations from the edge. A lone collapse that is farther inside may be a region of its own."""

WORTH_A_VISIT, MOST_VISITS = 0.03, 33
"""Of Pf. A region with less cannot take Pf out of the default tolerance. So many can have more."""

ISLANDS_UP_TO = 3
"""Variables. With more, no handful of calls could look for islands."""

# Modes that a black box hides

IDLE, IDLE_IF_ROUGH = 0.03, 0.1
"""Of the strongest input's effect on g. A rough model lends a little effect to any input."""

PROBE_REACH, PROBE_RETREAT = 1.3, 0.85
"""Each input moves so many times the suspects' distance, as in the search; less after an error."""

PROBED_SUSPECTS, CORNERS, FAILURE_POINTS = 2000, 400, 64
"""Samples: of hidden modes, of the probes that could show them, and of where inputs are felt."""

UNPROBED_SHARE, MOST_PROBES = 0.01, 30
"""Of the suspects. Reaching that share takes 2 probes for one idle input, and about 16 for 20."""

MOST_UNPROBED = 0.15
"""Of the suspects. If solver errors leave more of them unseen, the run has not converged."""

BREAK, LEAST_BREAK = 8.0, 0.5
"""A call starts a branch if it is off by so many usual errors, and this share of the scatter."""

SAFE_BREAK = 100.0
"""Usual errors, for a call that does not fail. Its surprise is more often the model's own fault."""

HIDDEN_BREAK = 0.25
"""Of those, from a hidden branch. A needless branch costs less than two members in one."""

MOST_PEELED, PEEL_LEAD = 12, 16.0
"""Earlier calls that may become strays together. Being chosen, they must be off by more errors."""

UNPEELED, PEEL_NUGGET = 6, 1e-3
"""Calls beyond the inputs that must be left, or some would fit by chance; and their leeway."""

TRACE_STEP = 0.2
"""In standard normal space: short enough to stay on a branch, and long beside rounding."""

VISITED_WITHIN = 0.5
"""A call this near to a branch's likeliest point has shown that the branch is where it seems."""

# Giving up

PATIENCE, PATIENCE_PER_VARIABLE = 50, 10
"""Learning calls with no failure point. A g that only nears zero leaves a model unsure for ever."""

# Fields and many inputs. δ is how far the true boundary lies from the predicted, in deviations.

MANY_INPUTS, MANY_FOR_TABLES = 20, 11
"""Of a solver. A row of a table depends on few of them as a rule, so tables gain sooner."""

PATIENT_FROM, HASTY, PATIENT = 14, {15: 0.03}, {25: 0.3, 45: 0.12}
"""By the calls beyond the inputs, the scatter of δ at which the wide way gives up. With few inputs
the usual way is quick itself, and is beaten only by a model that is all but exact. Otherwise it
loses little by waiting, since it inherits the calls, and the first lines on a table often miss."""

WIDE_FIRST_CALLS, WIDE_FIRST_DEVIATION = 10, 1.3
"""Random points, a little wilder than real ones. Their number does not depend on the inputs."""

WIDE_CONTEST_GROWTH, LONG_CONTESTS_UNTIL = 1.25, 60
"""Growth in calls that earns a contest of forms, and until when that takes several rounds."""

MOST_POINTS, MOST_NUMBERS, MOST_FORMULA_NUMBERS = 12_000, 3e6, 2e8
"""In one iteration's count: points on a surrogate, and coordinates in all on it or a formula."""

INSIDE = 0.03
"""Deviations by which a call lies within failure on average, so that g is seen to pass zero."""

STEEPEST_SLOPE = 2.0
"""Times the mean slope over the last deviation before the boundary: the most that is believed."""

TRIAL_FROM = 0.3
"""The scatter of δ below which a surrogate is good enough to be tried, and believed."""

MIRROR_REACH = 0.7
"""Times β: how far a trial call lies on the far side from failure."""

PASSES, PASSES_PER_SURPRISE = 4, 2
"""Trial calls in a row that must be foretold. A hidden mode lets one pass in about three."""

FORETOLD, FORETOLD_SCATTERS = 0.25, 3.0
"""A trial call is foretold within so many deviations, or so many times the scatter of δ."""

SURPRISE, SURPRISE_SCATTERS = 1.0, 8.0
"""Deviations nearer to failure than foretold, plus so many times the scatter of δ, which no smooth
error explains. A mirrored call lies some six deviations from the boundary."""

MOST_SURPRISES = 6
"""After so many, the model is taken to hide more than calls can find."""

PROBE_CENTRES, LEAST_CLEAR, PROBE_MARGIN = (0.5, 0.0, -0.5), 0.25, 0.25
"""Of the way to failure in the felt inputs: probes take the first at which this share of them is
expected to keep this share of the margin. Far out in dozens of inputs, slight curvatures add up."""

PROBED_SHAPES, PROBES_PER_AXIS = 3, 3
"""Of each field, such as two tilts and a bulge. The idle directions move a little with each fit,
which would open new suspects for ever, so there are only so many probes for each and one more."""

PROBE_SCATTERS, MOST_FAILED_PROBES = 3.0, 2
"""Times the scatter of δ and the square of its reach, by which a probe may be off through curvature
alone; and how many may fail in that way. They rule nothing out."""

DEEP_PROBES, DEEP_REACH = 2, 2.0
"""Calls in failure, at so many times the depth beyond which the least Pf that matters lies. The
far edge of a band is nearer on some lines than on others, so a shallow call would often miss it."""

MOST_PASSED_BY = 0.1
"""Of the failure points of a subset simulation, whose shares are rough, that no pool may reach."""

WIDE_PATIENCE, SEARCH_REACH = 40, 6.0
"""Calls towards failure, and their distance, while the surrogate fails nowhere."""
