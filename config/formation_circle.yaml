# Wheeled robots with the limits of a TurtleBot3 Burger drive into a circle.
robots: 8
start_size: 3  # they start in a square this wide, in metres
topology: {kind: complete}
motion: {model: unicycle}
formation: {shape: circle, spacing: 0.6}
tolerance: 0.02  # done when no two robots are more than 2 cm off relative to each other
seed: 1
