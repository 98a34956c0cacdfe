# Gives roles to people who sign in through the issuer named `corp` in deploy.yml.
# Every claim is also a trait: the roles read the `team` claim as a list of namespaces.
kind: oidc
version: v3
metadata: { name: corp }
spec:
  claims_to_roles:
    - { claim: groups, value: developers, roles: [developer, prod-viewer] }
    - { claim: groups, value: on-call, roles: [on-call] }
    - { claim: groups, value: reviewers, roles: [reviewer] }
    - { claim: groups, value: ci, roles: [ci-job] }
    - { claim: groups, value: platform-admins, roles: [admin] }
