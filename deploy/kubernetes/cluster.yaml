# A cluster that stays up, for notebooks and repeated runs.
# Set the image, and create the secret paddyflux-storage first: see docs/clusters.md.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: paddyflux
  # The operator copies this label to every pod, and network-policy.yaml selects by it.
  labels: {app.kubernetes.io/name: paddyflux}
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      volumes: [{name: scratch, emptyDir: {}}]
      containers:
        - name: scheduler
          image: paddyflux:0.2.0
          args:
            - dask
            - scheduler
            - --host=$(POD_IP)
            - --port=8786
            - --dashboard-address=$(POD_IP):8787
            - --no-dashboard
          env:
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            # A run fails, rather than waits for ever, if no worker comes.
            - {name: DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT, value: 30 minutes}
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {path: /health, port: http-dashboard}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          volumeMounts: [{name: scratch, mountPath: /tmp}]
          securityContext: &unprivileged
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: paddyflux
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 4
    spec:
      automountServiceAccountToken: false
      volumes: [{name: scratch, emptyDir: {}}]
      containers:
        - name: worker
          image: paddyflux:0.2.0
          args:
            - dask
            - worker
            - --name=$(DASK_WORKER_NAME)
            - --host=$(POD_IP)
            - --nthreads=1
            - --dashboard-address=127.0.0.1:0
            - --no-dashboard
          env:
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
          envFrom: [{secretRef: {name: paddyflux-storage}}]
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts: [{name: scratch, mountPath: /tmp}]
          securityContext: *unprivileged
