# Every pod may look up names and reach HTTPS, and nothing else unless a policy below allows it.
# Add the ports of your storage and your Prefect server, if they are others.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: closed
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  egress:
    - to:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: kube-system }
      ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
    - ports:
        - { port: 443, protocol: TCP }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dask
spec:
  podSelector:
    matchLabels: { dask.org/cluster-name: atlas }
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { dask.org/cluster-name: atlas }
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: prefect-worker }
      ports:
        - { port: 8786, protocol: TCP }
  egress:
    - to:
        - podSelector:
            matchLabels: { dask.org/cluster-name: atlas }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: prefect-worker
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: prefect-worker }
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: { dask.org/cluster-name: atlas, dask.org/component: scheduler }
      ports:
        - { port: 8786, protocol: TCP }
    - to:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: prefect }
      ports:
        - { port: 4200, protocol: TCP }
