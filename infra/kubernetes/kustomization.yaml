apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: marine-atlas
resources:
  - namespace.yaml
  - settings.yaml
  - dask-cluster.yaml
  - prefect-worker.yaml
  - network-policies.yaml
images:
  # Add newName, with the registry that you pushed the image to.
  - name: marine-atlas
    newTag: 0.1.0
