# Put the connection string into a file named database-url, and the secret that signs tokens into a
# file named jwt-secret. Then run:
#   kubectl create secret generic rowgate --from-file=database-url --from-file=jwt-secret
#   kubectl apply --kustomize deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, scaling.yaml]
images:
  # Set newName and newTag to the image that you have built from deploy/Dockerfile and pushed.
  - {name: rowgate, newName: rowgate, newTag: 0.1.0}
configMapGenerator:
  - name: rowgate
    files: [gateway.toml]
