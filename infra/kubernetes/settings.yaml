apiVersion: v1
kind: ConfigMap
metadata:
  name: dask-settings
data:
  # Whoever can reach a Dask cluster can run code on it, so each side must show a certificate.
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME: tls
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/ca.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /tls/dask.key
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/dask.key
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/dask.key
  # Tasks leave nothing to spill, so a paused worker would never resume.
  DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE: "False"
  DASK_DISTRIBUTED__WORKER__MEMORY__SPILL: "False"
  DASK_DISTRIBUTED__WORKER__MEMORY__TARGET: "False"
