# It runs each flow in a process of its own. The heavy work goes to the Dask cluster.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: prefect-worker
spec:
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: prefect-worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: prefect-worker }
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - name: tls
          secret: { secretName: dask-tls, defaultMode: 288 }
        - name: recipes
          configMap: { name: recipes }
      containers:
        - name: worker
          image: marine-atlas
          args: [/opt/marine-atlas/infra/start-worker.sh]
          env:
            - { name: MARINE_ATLAS_RECIPES, value: /recipes }
          envFrom:
            - configMapRef: { name: dask-settings }
            - secretRef: { name: storage }
            - secretRef: { name: prefect }
          resources:
            requests: { cpu: 500m, memory: 2Gi }
            limits: { cpu: "2", memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: recipes, mountPath: /recipes, readOnly: true }
