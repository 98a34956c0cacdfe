# Sample users, for `postern demo` and `postern token --user NAME`. No sign-in through an issuer gets their roles.
# Replace them with your own; keep one with `admin` as a way in for when the issuer is down.
kind: user
version: v2
metadata: { name: sample-developer }
spec: { roles: [developer, prod-viewer], traits: { team: [payments] } }
---
kind: user
version: v2
metadata: { name: sample-reviewer }
spec: { roles: [reviewer] }
---
kind: user
version: v2
metadata: { name: sample-on-call }
spec: { roles: [on-call] }
---
kind: user
version: v2
metadata: { name: sample-ci }
spec: { roles: [ci-job], traits: { team: [payments] } }
---
kind: user
version: v2
metadata: { name: sample-admin }
spec: { roles: [admin] }
