# What `deno task start` serves. Every key is described in docs/configuration.md.
# For a first look with no cluster at all, run `deno task demo`. For your own clusters, `postern init` writes this file.
site: main
listen: 127.0.0.1:8443
tls: auto # Postern's own CA, which clients find in .postern/ca.pem
data_dir: .postern
policies: policies

# The clusters of the starter policies. These addresses are placeholders, so requests get a 502 until you change them.
origins:
  staging:
    url: https://staging.invalid:6443
    assertion: { audience: staging } # or ca_file and token_file, or kubeconfig and context
  prod:
    url: https://prod.invalid:6443
    assertion: { audience: prod }

# Until an issuer is named, tokens come from `postern token --user NAME`.
# issuers:
#   - name: corp
#     issuer: https://login.example.com
#     audience: postern
#     client_id: postern
