# Roles pick clusters by label. A cluster's address and credential are in deploy.yml, under `origins`.
kind: kube_cluster
version: v3
metadata: { name: staging, labels: { env: staging } }
---
kind: kube_cluster
version: v3
metadata: { name: prod, labels: { env: prod } }
