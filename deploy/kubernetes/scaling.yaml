apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rowgate
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: rowgate}
  minReplicas: 2
  # Each pod opens up to database.pool_size + 2 connections. PostgreSQL's max_connections must allow
  # for all the pods.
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
  # While the database is down, no pod is ready. This policy lets a node be drained even then.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app: rowgate}
