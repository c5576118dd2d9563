package slurm

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/internal/spec"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Submit queues a job for whatever in the graph is neither done nor queued. It
// returns those jobs, and how many were queued or running already; if there are
// none of either, every node is done. The running executable must be a program that
// passes JobCommand to Work.
func (c Cluster) Submit(ctx context.Context, graph *pipeline.Graph, dir string, options pipeline.RunOptions) (submitted []Job, waiting int, err error) {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return nil, 0, fmt.Errorf("%w: sbatch was not found", ErrNoSlurm)
	}
	if _, err := graph.Plan(dir, options.Only); err != nil { // refuses a folder that is not ours
		return nil, 0, err
	}
	disk := &store.Disk{Dir: dir, Notify: c.Notify}
	unlock, err := disk.Lock(ctx, "submit", dir, 10*time.Second) // a job that ends holds it briefly
	if err != nil {
		return nil, 0, err
	}
	defer unlock()
	// The queue is read before the folder, so a job that ends in between is seen as done.
	live, err := c.settledJobs(ctx, dir)
	if err != nil {
		return nil, 0, err
	}
	if err := checkCurrent(graph, live); err != nil {
		return nil, 0, err
	}
	steps, err := graph.Prepare(ctx, dir, options)
	if err != nil {
		return nil, 0, err
	}
	fresh, kept, doomed := reconcile(Group(graph, steps), live, graphHash(graph))
	clusters, err := chooseClusters(fresh, kept)
	if err != nil && len(fresh) > 0 {
		return nil, len(kept), err
	}
	for i := range fresh {
		fresh[i].Cluster = clusters
	}
	slices.Reverse(doomed)
	if err := c.cancel(ctx, doomed); err != nil || len(fresh) == 0 {
		return nil, len(kept), err
	}
	formArrays(fresh)
	s, err := stage(disk, graph, fresh, options)
	if err != nil {
		return nil, len(kept), err
	}
	submitted, err = c.submitAll(ctx, disk, s, kept, mostTasks)
	if s.Deferred && len(submitted)+len(kept) == 0 {
		err = errors.New("your other jobs have reached the site's limit on submitted jobs; run the command again when some have ended")
	} else if s.Deferred && c.Notify != nil {
		c.Notify(fmt.Sprintf("the site's limit on submitted jobs keeps back %d of %d; each job that ends submits more", len(fresh)-len(submitted), len(fresh)))
	}
	return submitted, len(kept), errors.Join(err, s.save(disk))
}

func graphHash(graph *pipeline.Graph) string {
	var fingerprints []string
	for _, n := range graph.Nodes() {
		fingerprints = append(fingerprints, n.Fingerprint)
	}
	return store.Checksum(fmt.Append(nil, distinct(fingerprints)))
}

// checkCurrent refuses to go on while jobs compute nodes that have since changed.
func checkCurrent(graph *pipeline.Graph, live []Job) error {
	now := map[string]string{}
	for _, n := range graph.Nodes() {
		now[n.Name] = n.Fingerprint
	}
	for _, job := range live {
		if job.Name != lastJob && job.Fingerprint != now[job.Name] {
			return fmt.Errorf("job %s is queued or running for an earlier version of %s; wait for it, or end the jobs with the cancel command", job.ID, job.Name)
		}
	}
	return nil
}

// reconcile compares the jobs wanted with those that are live. A pending job is
// doomed if one that it waits for has to be submitted again.
func reconcile(wanted, live []Job, graph string) (fresh, kept, doomed []Job) {
	last, renewed := wanted[len(wanted)-1], map[string]bool{}
	current := map[string]Job{}
	for _, job := range live {
		current[job.Name] = job
	}
	for _, job := range wanted[:len(wanted)-1] {
		old, isLive := current[job.Name]
		stuck := old.Reason == "DependencyNeverSatisfied" || slices.ContainsFunc(job.After, func(name string) bool { return renewed[name] })
		if isLive && (old.State != "PENDING" || !stuck) {
			continue
		}
		renewed[job.Name], fresh = true, append(fresh, job)
	}
	oldLast, hasLast := current[lastJob]
	covered := !slices.ContainsFunc(last.Nodes, func(name string) bool { return !slices.Contains(oldLast.Nodes, name) })
	renewed[lastJob] = len(fresh) > 0 || !covered || !hasLast && len(live) > 0 || hasLast && oldLast.submission.Graph != graph
	for _, job := range live {
		if renewed[job.Name] {
			doomed = append(doomed, job)
		} else {
			kept = append(kept, job)
		}
	}
	if renewed[lastJob] {
		last.Nodes, last.After = distinct(slices.Concat(last.Nodes, oldLast.Nodes)), nil
		for _, job := range slices.Concat(kept, fresh) {
			last.After = append(last.After, job.Name)
		}
		fresh = append(fresh, last)
	}
	return fresh, kept, doomed
}

// stage copies into the run folder all that the jobs need, so that nothing which
// happens to the originals while they queue can change them.
func stage(disk *store.Disk, graph *pipeline.Graph, jobs []Job, options pipeline.RunOptions) (*submission, error) {
	s := &submission{
		Number: slices.Max(append(submissionNumbers(disk), 0)) + 1, Token: rand.Text(), User: os.Getuid(),
		Graph: graphHash(graph), CheckpointEvery: options.CheckpointEvery, Jobs: jobs,
	}
	for i := range s.Jobs {
		s.Jobs[i].submission = s
	}
	executable, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if s.Executable, err = keep(disk, executable, spec.Segment(filepath.Base(executable)), 0o777); err != nil {
		return nil, err
	}
	copies, err := keepTogether(disk, graph.LinkedFiles())
	inPlace := graph.FilesInPlace()
	yaml := graph.Resolved(func(file string) string {
		if whole, err := filepath.Abs(file); err == nil && slices.Contains(inPlace, file) {
			return whole
		}
		if copies[file] == "" && err == nil {
			copies[file], err = keep(disk, file, filepath.Base(file), 0o666)
		}
		return path.Join("../..", copies[file])
	})
	if err != nil {
		return nil, err
	}
	for name, text := range map[string]string{"pipeline.yaml": yaml, "job.sh": script} {
		if err := disk.Write(path.Join(s.dir(), name), []byte(text)); err != nil {
			return nil, err
		}
	}
	if err := disk.MakeDir(path.Join(s.dir(), "logs")); err != nil {
		return nil, err
	}
	return s, s.save(disk)
}

// forgoArrays makes single jobs of all that are not yet submitted, for a site that refuses arrays or such large ones.
func (c Cluster) forgoArrays(disk *store.Disk, s *submission, refusal error) error {
	if c.Notify != nil {
		c.Notify(fmt.Sprintf("%v; submitting the jobs one by one", refusal))
	}
	for i, job := range s.Jobs {
		if job.ID == "" {
			s.Jobs[i].Array, s.Jobs[i].Task = "", 0
		}
	}
	return s.save(disk)
}
