package slurm

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Job is one Slurm job, or one task of a job array.
type Job struct {
	// Name is that of the node which the job is for, or "@results".
	Name        string             `json:"name"`
	Fingerprint string             `json:"fingerprint,omitempty"` // of that node
	Nodes       []string           `json:"nodes"`                 // with the cheap ones that ride along
	After       []string           `json:"after"`                 // the names of the jobs that it waits for
	Resources   pipeline.Resources `json:"resources"`
	ID          string             `json:"id,omitempty"`
	// Array names the job array that it belongs to, if any, and Task is its number there.
	Array string `json:"array,omitempty"`
	Task  int    `json:"task,omitempty"`
	// Cluster is empty for the local one. Until Slurm has answered, it is the list of those that were asked for.
	Cluster string `json:"cluster,omitempty"`
	// State and Reason are Slurm's words, or ENDED once Slurm has forgotten the job.
	State  string `json:"-"`
	Reason string `json:"-"`

	submission *submission
	dropped    bool // it was deferred, and is not to be submitted after all
}

// Live reports whether the job is queued or running.
func (j Job) Live() bool { return isLive(j.State) }

// Log returns the path of the job's log, given the run folder.
func (j Job) Log(dir string) string { return j.logStem(dir) + j.taskSuffix() + ".log" }

func (j Job) logStem(dir string) string {
	return filepath.Join(dir, filepath.FromSlash(j.submission.dir()), "logs", cmp.Or(j.Array, j.Name))
}

// slurmName is the job's name in the queue. It is known before the job is submitted,
// so the job can be found even if sbatch's answer is lost. It covers the folder's
// place, so that a copy of the folder does not take the jobs for its own.
func (j Job) slurmName(realDir string) string {
	return cmp.Or(j.Array, j.Name) + "." + store.Checksum([]byte(realDir + j.submission.Token))[:12]
}

// submission is slurm/N/jobs.json: the jobs of one call of Submit. Beside it are
// the pipeline as those jobs read it, its input files, and the logs.
type submission struct {
	Number          int           `json:"number"`
	Token           string        `json:"token"`
	User            int           `json:"user"`
	Graph           string        `json:"graph"` // a hash of every fingerprint
	Executable      string        `json:"executable"`
	CheckpointEvery time.Duration `json:"checkpoint_every_ns"`
	Jobs            []Job         `json:"jobs"`
	// Deferred says that the site's limit on submitted jobs has kept some back. Each job that ends submits more of them.
	Deferred bool `json:"deferred,omitempty"`
}

func (s *submission) dir() string { return path.Join("slurm", strconv.Itoa(s.Number)) }

func (s *submission) save(disk *store.Disk) error { return store.Save(disk, s.dir()+"/jobs.json", s) }

func loadSubmission(disk *store.Disk, number int) (*submission, error) {
	s, err := store.Load[submission](disk, fmt.Sprintf("slurm/%d/jobs.json", number))
	if store.IsDamage(err) {
		return nil, fmt.Errorf("%w; make sure that none of its jobs is queued, and delete it", err)
	}
	if s != nil {
		for i := range s.Jobs {
			s.Jobs[i].submission = s
		}
	}
	return s, err
}

func submissionNumbers(disk *store.Disk) []int {
	var numbers []int
	for _, name := range disk.List("slurm") {
		if n, err := strconv.Atoi(name); err == nil {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	return numbers
}

func realPath(dir string) (string, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(abs)
}

// Jobs returns the jobs of a run folder: the live ones, and the latest for each node.
// If Slurm cannot be asked, it returns them in the state UNKNOWN, with the error.
func (c Cluster) Jobs(ctx context.Context, dir string) ([]Job, error) {
	disk := &store.Disk{Dir: dir}
	var jobs []Job
	var users []int
	for _, number := range submissionNumbers(disk) {
		s, err := loadSubmission(disk, number)
		if err != nil {
			return nil, err
		} else if s != nil {
			jobs, users = append(jobs, s.Jobs...), append(users, s.User)
		}
	}
	if len(jobs) == 0 {
		return nil, nil
	}
	realDir, err := realPath(dir)
	if err != nil {
		return nil, err
	}
	queues := map[string]map[string]queued{}
	for i, job := range jobs {
		cluster := cmp.Or(job.Cluster, clustersOption(job.Resources))
		if jobs[i].Cluster = cluster; queues[cluster] == nil && err == nil {
			queues[cluster], err = queue(ctx, cluster, users...)
		}
	}
	var shown []Job
	seen := map[string]bool{}
	for _, job := range slices.Backward(jobs) {
		if job.State = stateEnded; err != nil {
			job.State = stateUnknown
		} else if q, ok := queues[job.Cluster][job.slurmName(realDir)+job.taskSuffix()]; ok {
			job.ID, job.State, job.Reason, job.Cluster = q.id, q.state, q.reason, q.cluster
		}
		if job.Live() || !seen[job.Name] && job.ID != "" {
			seen[job.Name], shown = true, append(shown, job)
		}
	}
	slices.Reverse(shown)
	return shown, err
}

func (c Cluster) liveJobs(ctx context.Context, dir string) (jobs []Job, err error) {
	err = c.persist(ctx, func() error {
		jobs, err = c.Jobs(ctx, dir)
		return err
	})
	return slices.DeleteFunc(jobs, func(j Job) bool { return !j.Live() }), err
}

// settledJobs is liveJobs once none is ending, or after a minute. A job that has just
// been cancelled cannot yet be told from one that is being requeued.
func (c Cluster) settledJobs(ctx context.Context, dir string) ([]Job, error) {
	for pause := 2 * time.Second; ; pause *= 2 { // sites ask not to be polled
		jobs, err := c.liveJobs(ctx, dir)
		if err != nil || pause > time.Minute || !slices.ContainsFunc(jobs, func(j Job) bool { return j.State == "COMPLETING" }) {
			return jobs, err
		}
		if err := sleep(ctx, pause); err != nil {
			return nil, err
		}
	}
}

// Cancel ends the live jobs of a run folder, and returns how many there were.
func (c Cluster) Cancel(ctx context.Context, dir string) (int, error) {
	jobs, err := c.liveJobs(ctx, dir)
	if err != nil {
		return 0, err
	}
	slices.Reverse(jobs) // the last job first, or the end of the others would start it
	return len(jobs), c.cancel(ctx, jobs)
}
