# From deploy/, once the image is in your registry and named below:
#   ./make-secrets.sh
#   kubectl create secret generic taktlab-tls --from-file=tls
#   kubectl create secret generic taktlab-passwords --from-env-file=.env
#   kubectl apply -k kubernetes
# Then put study.toml and its instances on the volume taktlab-data.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [network-policy.yaml, prefect.yaml, scheduler.yaml, workers.yaml, nightly.yaml]
images:
  - { name: taktlab, newName: registry.example.org/taktlab, newTag: 0.1.0 }
