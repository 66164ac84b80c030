apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rowgate
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: rowgate}
  minReplicas: 2
  # Each pod takes database.pool_size + 2 of PostgreSQL's max_connections.
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rowgate
spec:
  maxUnavailable: 1
  # While the database is down no pod is ready, which must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app: rowgate}
