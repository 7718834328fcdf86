# Replicas keep nothing of their own: tracked plants are in the NATS cluster.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: batchline
  labels:
    app.kubernetes.io/name: batchline
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: batchline
  template:
    metadata:
      labels:
        app.kubernetes.io/name: batchline
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # Service links would add BATCHLINE_* variables that are not settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 80
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: batchline
      containers:
        - name: batchline
          image: batchline:1.0.0 # Push the image to your registry, and name it here.
          env:
            - name: BATCHLINE_NATS_URL
              value: nats://nats-0.nats-headless:4222,nats://nats-1.nats-headless:4222,nats://nats-2.nats-headless:4222
            - name: BATCHLINE_NATS_TOKEN
              valueFrom:
                secretKeyRef: {name: batchline, key: nats-token}
            - name: BATCHLINE_TOKEN
              valueFrom:
                secretKeyRef: {name: batchline, key: token}
            - name: BATCHLINE_STOP_SECONDS # Long enough for a plan with the default time limit.
              value: "65"
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 8Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop: # Lets the Service stop sending calls before the pod refuses them.
              exec:
                command: [sleep, "5"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 64Mi}
