apiVersion: v1
kind: Service
metadata:
  name: rowgate
spec:
  selector: {app: rowgate}
  ports:
    - {name: http, port: 80, targetPort: http}
---
# The admin listener takes no credentials, so only the namespace `monitoring` may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rowgate
spec:
  podSelector:
    matchLabels: {app: rowgate}
  ingress:
    - ports: [{port: http}]
    - ports: [{port: admin}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
