# forward_auth goes by the status alone, and OPA refuses with a status only when system.authz does.
package system.authz

default allow := false

allow if {
	[valid, _, claims] := io.jwt.decode_verify(input.identity, data.issuer)
	valid
	input.headers["X-Forwarded-Method"][0] == "GET"
	[_, _, _, _, cluster, _, _, _, namespace, kind, _] := split(input.headers["X-Forwarded-Uri"][0], "/")
	data.kubernetes.allow with input as {
		"roles": claims.groups,
		"cluster": base64url.decode(cluster),
		"verb": "get",
		"kind": kind,
		"namespace": namespace,
	}
}
