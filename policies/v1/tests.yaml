# Run with `postern policy test policies`. An uploaded bundle whose tests fail is refused.
kind: policy_test
version: v1
metadata: { name: starter }
spec:
  users:
    dev: { connector: corp, claims: { groups: [developers], team: payments } }
    approver: { connector: corp, claims: { groups: [developers, reviewers], team: payments } }
    pager: { connector: corp, claims: { groups: [on-call] } }
    pipeline: { connector: corp, claims: { groups: [ci], team: payments } }
    root: { connector: corp, claims: { groups: [platform-admins] } }
    visitor: { connector: corp, claims: { groups: [marketing] } }
  cases:
    - name: someone in no mapped group reaches nothing
      user: visitor
      kube: { cluster: staging, request: GET /api }
      expect: { allow: false }

    - name: a developer opens a shell in the team's staging namespace
      user: dev
      kube: { cluster: staging, request: POST /api/v1/namespaces/payments/pods/web-1/exec }
      expect: { allow: true, kubernetes_user: dev, kubernetes_groups: ["postern:edit"] }
    - name: a developer lists only the team's pods in production
      user: dev
      kube: { cluster: prod, request: GET /api/v1/pods, items: [payments/web-1, billing/db-0] }
      expect: { allow: true, kubernetes_groups: ["postern:view"], items: [payments/web-1] }
    - name: a developer cannot read production secrets
      user: dev
      kube: { cluster: prod, request: GET /api/v1/namespaces/payments/secrets/db }
      expect: { allow: false }
    - name: a request needs a reason
      user: dev
      request: { roles: [prod-editor] }
      expect: { allow: false, error: reason }
    - name: one approval opens one namespace for four hours
      user: dev
      request:
        resources: [/main/namespace/prod/payments]
        reason: Restart a stuck pod
        reviews: [{ by: approver, state: APPROVED }]
        then:
          - name: inside the namespace
            kube: { cluster: prod, request: DELETE /api/v1/namespaces/payments/pods/web-1 }
            expect: { allow: true, kubernetes_groups: ["postern:edit"] }
          - name: outside it
            kube: { cluster: prod, request: DELETE /api/v1/namespaces/billing/pods/db-0 }
            expect: { allow: false }
      expect: { allow: true, state: APPROVED, duration: 4h }

    - name: neither the requester nor a developer may approve
      user: approver
      request:
        roles: [prod-editor]
        reason: Migrate the database
        reviews:
          - { by: approver, state: APPROVED, expect: { allow: false } }
          - { by: dev, state: APPROVED, expect: { allow: false } }
      expect: { allow: true, state: PENDING }

    - name: on-call restarts any production deployment
      user: pager
      kube: { cluster: prod, request: PATCH /apis/apps/v1/namespaces/billing/deployments/db }
      expect: { allow: true }
    - name: on-call must ask before listing secrets
      user: pager
      kube: { cluster: prod, request: GET /api/v1/namespaces/billing/secrets }
      expect: { allow: false }

    - name: a CI job deploys to the team's namespace
      user: pipeline
      kube: { cluster: prod, request: PATCH /apis/apps/v1/namespaces/payments/deployments/web }
      expect: { allow: true }
    - name: a CI job opens no shell
      user: pipeline
      kube: { cluster: prod, request: POST /api/v1/namespaces/payments/pods/web-1/exec }
      expect: { allow: false }

    - name: an admin manages nodes
      user: root
      kube: { cluster: prod, request: PATCH /api/v1/nodes/worker-1 }
      expect: { allow: true, kubernetes_groups: ["postern:admin"] }
    - name: an admin uploads policies
      user: root
      rule: { resource: policy_bundle, verb: create }
      expect: { allow: true }
    - name: a reviewer does not upload policies
      user: approver
      rule: { resource: policy_bundle, verb: create }
      expect: { allow: false }
