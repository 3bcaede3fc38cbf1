import os
import sys

loads = sys.argv[1:]
if os.path.exists("loads"):
    loads += open("loads").read().split()
stress = sum(map(float, loads))
if len(loads) == 1 and stress > 8.6:
    print("no equilibrium")
    sys.exit(1)
print("stress =", stress)
