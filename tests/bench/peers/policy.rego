# The benchmark's policy. The roles and the clusters' labels are data.
package kubernetes

default allow := false

allow if {
	not denied
	env := data.clusters[input.cluster]
	some name in input.roles
	role := data.roles[name]
	role.env == env
	startswith(input.namespace, role.namespacePrefix)
	input.kind in role.kinds
	input.verb in role.verbs
}

denied if {
	input.kind == "secrets"
	"employee" in input.roles
}
