apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: batchline
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: batchline
