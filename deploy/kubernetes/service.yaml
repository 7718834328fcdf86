apiVersion: v1
kind: Service
metadata:
  name: batchline
  labels:
    app.kubernetes.io/name: batchline
spec:
  selector:
    app.kubernetes.io/name: batchline
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc}
    - {name: http, port: 8080, targetPort: http}
