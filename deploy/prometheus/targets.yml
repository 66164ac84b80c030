# List the admin listener (server.admin_listen) of each gateway here.
- targets: ["gateway1:9464", "gateway2:9464"]
