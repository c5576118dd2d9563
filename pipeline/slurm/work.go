package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// grace is within the 30 seconds that Slurm leaves by default between SIGTERM and SIGKILL.
const grace = 25 * time.Second

// Work does one job of a submission, and reports whether it was the last and has
// written the results. Slurm sends SIGINT shortly before the time limit: the caller
// cancels ctx and has outOfTime return true, and the job saves and queues itself again.
func (c Cluster) Work(ctx context.Context, stages pipeline.Registry, dir, number, index string, options pipeline.RunOptions, outOfTime func() bool) (collected bool, err error) {
	job, graph, err := loadJob(stages, dir, number, index)
	if err != nil {
		return false, err
	}
	advanced, observe := false, options.Observe
	options.Observe = func(e pipeline.Event) {
		advanced = advanced || e.Kind == pipeline.NodeSaved || e.Kind == pipeline.NodeDone
		if observe != nil {
			observe(e)
		}
	}
	options.Shared, options.Grace, options.Only = true, grace, []string{job.Name}
	options.Jobs, options.CheckpointEvery = job.Resources.CPUs, job.submission.CheckpointEvery
	if job.Name == lastJob {
		collected, err = finish(ctx, graph, dir, job, options)
	} else {
		if err = checkProducers(dir, job); err == nil {
			err = graph.Run(ctx, dir, options)
		}
		if ctx.Err() == nil {
			// This node's consumers must start whatever becomes of the others.
			if failure := c.submitDeferred(ctx, dir, job); failure != nil && c.Notify != nil {
				c.Notify(fmt.Sprintf("no further jobs were submitted: %v", failure))
			}
		}
	}
	if !errors.Is(err, pipeline.ErrInterrupted) || !outOfTime() {
		return collected, err
	}
	if !advanced {
		return false, errors.New("the time limit is too short to reach a checkpoint; raise resources.time")
	}
	return false, c.requeue(context.WithoutCancel(ctx), job)
}

func (c Cluster) requeue(ctx context.Context, job Job) error {
	id := os.Getenv("SLURM_JOB_ID")
	if job.Array != "" { // one task has the array's own id, which would requeue them all
		id = os.Getenv("SLURM_ARRAY_JOB_ID") + job.taskSuffix()
	}
	err := c.persist(ctx, func() error {
		_, err := call(ctx, "scontrol", "requeue", id)
		return err
	})
	if err != nil {
		return fmt.Errorf("out of time and saved, but not requeued (%w); submitting again goes on from here", err)
	}
	return fmt.Errorf("%w by the time limit: saved and requeued", pipeline.ErrInterrupted)
}

func loadJob(stages pipeline.Registry, dir, number, index string) (Job, *pipeline.Graph, error) {
	disk := &store.Disk{Dir: dir}
	n, _ := strconv.Atoi(number) // there is no submission 0
	s, err := loadSubmission(disk, n)
	if err != nil {
		return Job{}, nil, err
	}
	job, found := s.job(index)
	if !found {
		return Job{}, nil, fmt.Errorf("%s has no job %s in submission %s", dir, index, number)
	}
	file := disk.Path(s.dir() + "/pipeline.yaml")
	yaml, err := os.ReadFile(file)
	if err != nil {
		return Job{}, nil, err
	}
	graph, err := pipeline.Load(stages, file, strings.NewReader(string(yaml)), pipeline.LoadOptions{Dir: disk.Path(s.dir())})
	if err == nil && graphHash(graph) != s.Graph {
		err = fmt.Errorf("%s or one of its input files has changed since it was submitted; submit again", file)
	}
	if err != nil {
		return Job{}, nil, err
	}
	return job, graph, checkWanted(dir, job)
}

// checkWanted keeps a job from displacing the results of a later version of the pipeline.
func checkWanted(dir string, job Job) error {
	folder, err := pipeline.Open(dir)
	if err != nil || job.Name == lastJob {
		return err
	}
	if n := folder.Node(job.Name); n == nil || n.Fingerprint != job.Fingerprint {
		return fmt.Errorf("the folder now holds another version of %s", job.Name)
	}
	return nil
}

// checkProducers keeps a job from doing the work of one that it waited for, and that has failed.
func checkProducers(dir string, job Job) error {
	folder, err := pipeline.Open(dir)
	for _, name := range job.After {
		if err == nil && !finished(folder, name) {
			err = fmt.Errorf("%s needs %s, whose job %w or was cancelled", job.Name, name, pipeline.ErrFailed)
		}
	}
	return err
}

// finish runs the last job's nodes whose costly producers are done, and writes the results.
func finish(ctx context.Context, graph *pipeline.Graph, dir string, job Job, options pipeline.RunOptions) (collected bool, err error) {
	folder, err := pipeline.Open(dir)
	if err != nil {
		return false, err
	}
	options.Only = nil
	ready := map[string]bool{}
	var unfinished []string
	for _, n := range graph.Nodes() {
		now := folder.Node(n.Name)
		ready[n.Name] = now != nil && now.Fingerprint == n.Fingerprint && (n.Cheap || finished(folder, n.Name)) &&
			!slices.ContainsFunc(n.Inputs, func(e pipeline.Edge) bool { return !ready[e.Node] })
		own := slices.Contains(job.Nodes, n.Name)
		if ready[n.Name] && own {
			options.Only = append(options.Only, n.Name)
		} else if !ready[n.Name] && (own || slices.Contains(job.After, n.Name)) {
			unfinished = append(unfinished, n.Name)
		}
	}
	if len(options.Only) > 0 {
		if err = graph.Run(ctx, dir, options); err != nil && !errors.Is(err, pipeline.ErrFailed) {
			return false, err
		}
	}
	if len(unfinished) > 0 {
		err = errors.Join(err, fmt.Errorf("some jobs %w or were cancelled, so the results lack %s", pipeline.ErrFailed, strings.Join(unfinished, ", ")))
	}
	if collectErr := pipeline.Collect(ctx, dir); collectErr != nil {
		return false, collectErr
	}
	return true, err
}
