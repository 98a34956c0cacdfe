// Times OPA as a library at its best: a prepared query, and inputs and data that are already in its own form.
//
//	decide POLICY_FILE DATA_FILE INPUTS_FILE
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"
	"syscall"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
)

func main() {
	ctx := context.Background()
	store := inmem.NewFromObjectWithOpts(readJSON[map[string]any](os.Args[2]), inmem.OptReturnASTValuesOnRead(true))
	policy := rego.Module("policy.rego", string(must(os.ReadFile(os.Args[1]))))
	query := must(rego.New(rego.Query("data.kubernetes.allow"), policy, rego.Store(store)).PrepareForEval(ctx))

	var inputs []ast.Value
	for _, input := range readJSON[[]any](os.Args[3]) {
		inputs = append(inputs, must(ast.InterfaceToValue(input)))
	}
	answers := make([]bool, len(inputs))
	decisions, start := 0, cpuTime()
	for cpuTime()-start < 300*time.Millisecond {
		for index, input := range inputs {
			answers[index] = must(query.Eval(ctx, rego.EvalParsedInput(input))).Allowed()
		}
		decisions += len(inputs)
	}
	microseconds := (cpuTime() - start).Seconds() * 1e6 / float64(decisions)
	json.NewEncoder(os.Stdout).Encode(map[string]any{"answers": answers, "microseconds": microseconds})
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func readJSON[T any](path string) (value T) {
	if err := json.Unmarshal(must(os.ReadFile(path)), &value); err != nil {
		log.Fatal(err)
	}
	return value
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
