# Whoever reaches a dask scheduler or worker can run code on it. Only paddyflux's own pods and
# the operator may. It takes a network plugin that enforces policies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: paddyflux
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: paddyflux}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: paddyflux}
    # The operator asks the scheduler how many workers it wants. Name the operator's namespace.
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
      ports:
        - {port: 8786, protocol: TCP}
        - {port: 8787, protocol: TCP}
