package slurm

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// JobCommand is the command that a job gives to the executable, followed by the
// dir, number and index for Work.
const JobCommand = "slurm-job"

// script is the same for every job. It starts in the run folder, and is given the
// executable, the submission's number, the job's index, its log without the extension, and for an array a fifth word.
const script = `#!/bin/sh
task=${5:+_$SLURM_ARRAY_TASK_ID}
exec >>"$4$task.log" 2>&1
exec "./$1" ` + JobCommand + ` . "$2" "$3$task"
`

var (
	jobID = regexp.MustCompile(`(?m)^(\d+)(?:;(\S*))?\s*$`)
	// refusedMemory matches what sites answer that forbid --mem, or whose nodes declare no memory.
	refusedMemory = regexp.MustCompile(`(?i)\bmem|node configuration is not available`)
)

// arguments returns the arguments of sbatch.
func (q request) arguments(realDir string) []string {
	job := *q.jobs[0]
	r := job.Resources
	args := slices.Clone(r.Options) // first, so that ours win
	// Slurm expands % in the log's path, and cannot be given a backslash. The script
	// opens the log by itself, so then only Slurm's own messages are lost.
	log := strings.ReplaceAll(job.logStem(realDir), "%", "%%")
	if job.Array != "" {
		args, log = append(args, "--array="+q.tasks()), log+"_%a"
	}
	log += ".log"
	if strings.Contains(log, `\`) {
		log = "/dev/null"
	}
	// Slurm may send the signal up to a minute early, which a short job cannot spare.
	warning := 45
	if limit := timeLimit(r); limit > 0 && limit <= 2*time.Minute {
		warning = 10
	}
	args = append(args,
		"--parsable", "--job-name="+job.slurmName(realDir), "--chdir="+realDir, "--output="+log, "--open-mode=append",
		"--nodes=1", "--ntasks=1", "--cpus-per-task="+strconv.Itoa(r.CPUs),
		"--requeue", fmt.Sprintf("--signal=B:INT@%d", warning), "--kill-on-invalid-dep=yes")
	for _, o := range [][2]string{{"--mem=", memory(r)}, {"--time=", r.Time}, {"--partition=", r.Partition}, {"--account=", r.Account}, {"--clusters=", job.Cluster}} {
		if o[1] != "" {
			args = append(args, o[0]+o[1])
		}
	}
	if dependency := q.dependency(); dependency != "" {
		args = append(args, "--dependency="+dependency)
	}
	s := job.submission
	args = append(args, filepath.Join(realDir, s.dir(), "job.sh"), s.Executable, strconv.Itoa(s.Number), strconv.Itoa(q.index), job.logStem("."))
	if job.Array != "" {
		args = append(args, "array")
	}
	return args
}

// sbatch submits a job or an array exactly once, and sets the ids and the cluster.
func (c Cluster) sbatch(ctx context.Context, r request, realDir string) (err error) {
	job, tried := r.jobs[0], false
	accept := func(id, cluster string) {
		for _, each := range r.jobs {
			each.ID, each.Cluster = id+each.taskSuffix(), cluster
		}
	}
	attempt := func() error {
		if tried {
			// The controller may have taken the job although its answer was lost.
			known, err := queue(ctx, job.Cluster, job.submission.User)
			if err != nil {
				return err
			}
			if q, taken := known[job.slurmName(realDir)+job.taskSuffix()]; taken {
				accept(arrayID(q.id), q.cluster)
				return nil
			}
			// It also refuses to wait for a job that it has forgotten.
			remembered := map[string]bool{}
			for _, q := range known {
				remembered[q.id], remembered[arrayID(q.id)] = true, true
			}
			forgotten := func(id string) bool { return !remembered[id] }
			r.after, r.afterEach = slices.DeleteFunc(r.after, forgotten), slices.DeleteFunc(r.afterEach, forgotten)
		}
		tried = true
		out, err := call(ctx, "sbatch", r.arguments(realDir)...)
		if err != nil {
			return err
		}
		m := jobID.FindStringSubmatch(out)
		if m == nil {
			return fmt.Errorf("sbatch printed %q, not a job id", out)
		}
		accept(m[1], cmp.Or(m[2], job.Cluster))
		return nil
	}
	err = c.persist(ctx, attempt)
	if err != nil && memory(job.Resources) == usualMemory && refusedMemory.MatchString(err.Error()) {
		if c.Notify != nil {
			c.Notify(fmt.Sprintf("%v; trying without --mem, as resources: {memory: none} would", err))
		}
		job.Resources.Memory = "none"
		err = c.persist(ctx, attempt)
	}
	if err != nil && strings.Contains(err.Error(), "dependency problem") {
		err = c.persist(ctx, attempt)
	}
	return err
}
