package slurm

import (
	"slices"

	"github.com/rigidflow/rigidflow/pipeline"
)

// lastJob names the job that writes the results. No node can have its name.
const lastJob = "@results"

// Group divides the work of a plan into jobs, producers first.
//
// A node that is not cheap is a job, named after it. A cheap node rides in each job
// that needs it: the first to get there computes it. The last job takes the cheap
// nodes that no other needs, and writes the results.
func Group(graph *pipeline.Graph, steps []pipeline.Step) []Job {
	todo := map[string]bool{}
	for _, step := range steps {
		todo[step.Node] = step.Action != pipeline.Keep
	}
	var (
		jobs     []Job
		cheap    []pipeline.NodeInfo
		carried  = map[string]bool{}
		upstream = map[string]Job{} // what a consumer of the node takes on
	)
	for _, n := range graph.Nodes() {
		if !todo[n.Name] {
			continue
		}
		job := Job{Name: n.Name, Fingerprint: n.Fingerprint, Resources: n.Resources, Nodes: []string{n.Name}}
		for _, in := range n.Inputs {
			job.Nodes, job.After = append(job.Nodes, upstream[in.Node].Nodes...), append(job.After, upstream[in.Node].After...)
		}
		job.Nodes, job.After = distinct(job.Nodes), distinct(job.After)
		if n.Cheap {
			upstream[n.Name], cheap = job, append(cheap, n)
			continue
		}
		upstream[n.Name], jobs = Job{After: []string{n.Name}}, append(jobs, job)
		for _, name := range job.Nodes {
			carried[name] = true
		}
	}
	last := Job{Name: lastJob, Resources: graph.Resources}
	for _, n := range cheap {
		if carried[n.Name] {
			continue
		}
		if len(last.Nodes) == 0 || kilobytes(n.Resources.Memory) > kilobytes(last.Resources.Memory) {
			last.Resources = n.Resources
		}
		last.Nodes = append(last.Nodes, n.Name)
	}
	for _, job := range jobs {
		last.After = append(last.After, job.Name)
	}
	return append(jobs, last)
}

func distinct(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}
