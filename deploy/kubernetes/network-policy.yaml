# Only taktlab's own pods reach taktlab's pods.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: taktlab
spec:
  podSelector:
    matchLabels: { app: taktlab }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: taktlab }
