# The admin listener of each gateway.
- targets: ["gateway1:9464", "gateway2:9464"]
