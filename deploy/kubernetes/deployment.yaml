apiVersion: apps/v1
kind: Deployment
metadata:
  name: rowgate
spec:
  selector:
    matchLabels: {app: rowgate}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app: rowgate}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # Keep this above the sum of server.drain_delay and server.shutdown_timeout, so that a gateway
      # can finish its requests before it is killed.
      terminationGracePeriodSeconds: 40
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: rowgate}
      containers:
        - name: rowgate
          image: rowgate
          ports:
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9464}
          # The gateway opens its listeners only after its first attempt to read the schema, which
          # may be slow.
          startupProbe:
            httpGet: {path: /livez, port: admin}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /livez, port: admin}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          resources:
            requests: {cpu: 500m, memory: 128Mi}
            # This must cover limits.all_answers_bytes, and writes, which take up to about eight times
            # limits.all_bodies_bytes. If callers send many large writes at once, raise it or lower
            # those limits.
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/rowgate, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/rowgate, readOnly: true}
      volumes:
        - name: settings
          configMap: {name: rowgate}
        - name: secrets
          secret: {secretName: rowgate, defaultMode: 0440}
