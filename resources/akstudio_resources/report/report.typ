// Sets the content model that it is given as JSON. Its strings are only ever shown, never evaluated.
#let report = json(bytes(sys.inputs.report))

#let ink = rgb("#1c1f23")
#let muted = rgb("#555b63")
#let accent = rgb("#17456b")
#let danger = rgb("#7d1d12")
#let wash = rgb("#f3f4f6")
#let hairline = 0.35pt + rgb("#c4c8ce")
#let rule = 0.7pt + ink
#let text-width = 166mm

#let label(words) = text(size: 9pt, fill: muted, tracking: 0.04em, smallcaps(all: true, words))
#let small(words) = text(size: 9pt, fill: muted, words)
#let shortened(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most).join() + "…" } else { letters.join() }
}
// A very long word may break anywhere, or it would run out of its cell.
#let wrapped(words) = if words.len() < 26 { words } else {
  show regex("[^\\s]{26,}"): word => word.text.clusters().intersperse(box()).join()
  words
}
// A short block stays on one page. A long one must break, or it would run off the page's foot.
#let is-long(parts, most) = parts.len() > most or json.encode(parts, pretty: false).len() > 2500
#let typed(words) = text(font: "DejaVu Sans Mono", size: 7.6pt, wrapped(words))

#set document(title: report.title, author: report.signatories.first().value)
#set text(
  font: ("Libertinus Serif", "New Computer Modern Math", "DejaVu Sans Mono"), size: 10.5pt, fill: ink, lang: "en",
  number-type: "lining", ligatures: false, hyphenate: false,
)
#set par(leading: 0.58em, spacing: 0.95em)
#set block(spacing: 1.25em)
#set page(
  paper: sys.inputs.paper,
  margin: (x: (100% - text-width) / 2, top: 24mm, bottom: 23mm),
  header: context if here().page() > 1 {
    small(shortened(report.title, 70))
    h(1fr)
    text(size: 9pt, weight: "bold", fill: danger, report.caution)
  },
  footer: context small[#report.imprint #h(1fr) Page #here().page() of #counter(page).final().first()],
)
#show heading: set text(fill: accent, weight: "semibold")
#show heading.where(level: 1): set text(size: 15pt)
#show heading.where(level: 1): set block(above: 1.9em, below: 0.8em)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 2): set block(above: 1.6em, below: 0.75em)

#let caption(it) = text(size: 9.5pt)[#strong(it.number)#h(0.6em)#wrapped(it.caption)]

#let ruled(it, cells, ..tracks) = {
  set text(number-width: "tabular")
  set par(leading: 0.45em)
  let titles = it.columns.map(column => text(weight: "semibold", wrapped(column.title)))
  table(
    ..tracks,
    align: it.columns.map(column => if column.numeric { right } else { left }),
    stroke: none,
    table.header(
      table.hline(stroke: rule),
      ..titles.map(title => table.cell(align: bottom, inset: (y: 3.6pt), title)),
      table.hline(stroke: 0.4pt + ink),
    ),
    ..cells,
    table.hline(stroke: rule),
  )
}

// It spans the page, unless its columns would then stand too far apart to be read across.
#let plain-table(it) = context {
  let last = it.columns.len() - 1
  let cell((words, column)) = if column.typed { typed(words) } else { wrapped(words) }
  let spaced(gutter) = text(size: 9.5pt, ruled(
    it,
    it.rows.map(row => row.zip(it.columns).map(cell)).flatten(),
    columns: last + 1,
    column-gutter: gutter,
    inset: (x, y) => (
      left: if x == 0 { 0pt } else { 4pt }, right: if x == last { 0pt } else { 4pt }, y: 3.6pt,
    ),
  ))
  spaced(if last < 5 and measure(spaced(14mm)).width < text-width { 14mm } else { 1fr })
}

// Its sizes come from counting characters: measuring thousands of cells takes seconds.
#let dense-table(it) = text(size: 8.5pt, ruled(
  it,
  it.rows.flatten(),
  columns: it.columns.map(column => column.characters * 1fr),
  rows: (auto, 10.2pt),
  inset: it.columns.map(column => (
    left: if column.numeric { 0pt } else { 8pt }, top: 2.3pt, rest: 0pt,
  )),
))

#let data-table(it) = block(breakable: is-long(it.rows, 22), above: 1.5em, below: 1.5em, {
  block(sticky: true, below: 0.6em, caption(it))
  if it.dense { dense-table(it) } else { plain-table(it) }
  if it.note != "" { block(above: 0.7em, small(it.note)) }
})

#let facts(it) = block(breakable: is-long(it.facts, 5), {
  set text(size: 10pt)
  set par(leading: 0.45em)
  let longest = calc.max(..it.facts.map(fact => fact.label.clusters().len()))
  table(
    columns: (if longest > 15 { 48mm } else { 30mm }, 1fr),
    inset: (x, y) => (left: 0pt, right: if x == 0 { 8pt } else { 0pt }, y: 4pt),
    stroke: (x: none, y: hairline),
    ..it.facts.map(fact => (
      text(fill: muted, wrapped(fact.label)),
      if fact.typed { pad(top: 0.7pt, typed(fact.value)) } else { wrapped(fact.value) },
    )).flatten(),
  )
})

#let listing(it) = {
  let lines = it.text.trim("\n").replace("\t", "    ").split("\n")
  // A page folds long lines, so a copy of a file is better taken from an attachment.
  if it.file_name != "" { pdf.attach(it.file_name, bytes(it.file_text), relationship: "source") }
  block(width: 100%, fill: wash, inset: 8pt, breakable: is-long(lines, 15), columns(it.columns, {
    set par(leading: 0.55em, spacing: 0.55em, hanging-indent: 1.5em)
    set text(size: 7.6pt)
    show regex("--[a-z-]+ [^\\s]{1,24}( |$)"): box // an option stays with its value
    for line in lines { par(typed(if line == "" { " " } else { line })) }
  }))
}

#let notice(it) = block(
  width: 100%,
  inset: (x: 10pt, y: 9pt),
  fill: if it.alarm { danger } else { rgb("#fdf4e1") },
  stroke: if not it.alarm { (left: 2.5pt + rgb("#b36b00")) },
  {
    set text(fill: white) if it.alarm
    block(sticky: true, below: 0.7em, text(size: if it.alarm { 13pt } else { 11pt }, strong(it.title)))
    let items = it.items.map(wrapped)
    if items.len() > 1 and not it.alarm { list(spacing: 0.75em, ..items) } else { items.join(parbreak()) }
  },
)

#let answer(it) = block(breakable: false, above: 1.6em, below: 1.6em, grid(
  columns: (6fr, 4.6fr, 5fr),
  column-gutter: 12pt,
  row-gutter: 8pt,
  ..it.figures.map(each => label(each.label)),
  ..it.figures.map(each => grid.cell(align: horizon, inset: (y: 2pt), {
    set text(size: if each.quiet { 12pt } else { 18pt })
    set par(leading: 0.4em)
    if each.quiet { emph(each.value) } else {
      text(fill: if each.adverse { danger } else { accent }, weight: "semibold", each.value)
    }
  })),
  ..it.figures.map(each => text(size: 9.5pt, each.detail)),
))

#let show-block(it) = if it.kind == "Heading" {
  heading(level: it.level, numbering: (..) => box(width: 7.5mm, it.number), it.text)
} else if it.kind == "Paragraph" {
  let words = wrapped(it.text)
  block(sticky: it.text.ends-with(":"), spacing: 0.95em, if it.small { small(words) } else { words })
} else if it.kind == "Figure" {
  block(breakable: false, above: 1.3em, below: 1.5em, {
    image(bytes(it.svg), format: "svg", width: 100%, alt: it.caption)
    block(above: 0.5em, caption(it))
  })
} else {
  (Table: data-table, Facts: facts, Listing: listing, Statement: notice, Headline: answer).at(it.kind)(it)
}

#let field(name, value) = block(
  inset: (bottom: 2pt), stack(spacing: 6pt, label(name), wrapped(if value == "" { " " } else { value })),
)

#let front = {
  grid(
    columns: (1fr, auto),
    column-gutter: 8mm,
    {
      label("Reliability report")
      set par(leading: 0.4em)
      block(above: 0.9em, text(size: 21pt, weight: "semibold", fill: accent, wrapped(report.title)))
    },
    if report.logo.len() > 0 { context {
      let logo = image.with(bytes(report.logo))
      if measure(logo(height: 16mm)).width > 45mm { logo(width: 45mm) } else { logo(height: 16mm) }
    } },
  )
  block(above: 1.6em, below: 1.6em, table(
    columns: (5fr, 3fr, 2fr),
    stroke: 0.4pt + muted,
    inset: (x: 6pt, y: 4.5pt),
    ..report.identity.map(fact => field(fact.label, fact.value)),
    ..report.signatories.map(who => (
      field(who.label, who.value), field("Signature", ""), field("Signed on", ""),
    )).flatten(),
  ))
  for it in report.summary { show-block(it) }
}

#let contents = block(breakable: false, context {
  let entry(it) = link(it.location())[
    #box(width: 5mm, (it.numbering)().body)#it.body #box(width: 1fr, repeat(gap: 3pt, small[.])) #it.location().page()
  ]
  let entries = query(heading.where(level: 1)).map(entry)
  set text(size: 9.5pt)
  block(below: 0.8em, label("Contents"))
  grid(
    columns: (1fr, 1fr), column-gutter: 12mm,
    ..entries.chunks(calc.ceil(entries.len() / 2)).map(part => stack(spacing: 0.6em, ..part)),
  )
})

#front
// A summary that runs over must not leave its contents alone on a page. Asking for the page number
// here would keep the layout from settling, so the summary is measured.
#context if measure(front + contents, width: text-width).height < page.height - 50mm {
  v(1fr)
  contents
  pagebreak()
} else { contents }
#for it in report.body { show-block(it) }
