# Lets the workers of cluster.yaml follow the load. For job.yaml, name the cluster paddyflux-run.
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: paddyflux
spec:
  cluster: paddyflux
  minimum: 1
  maximum: 100
