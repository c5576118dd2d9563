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
// executable, the submission's number, the job's index and its log.
const script = `#!/bin/sh
exec >>"$4" 2>&1
exec "./$1" ` + JobCommand + ` . "$2" "$3"
`

var (
	jobID = regexp.MustCompile(`(?m)^(\d+)(?:;(\S*))?\s*$`)
	// refusedMemory matches what sites answer that forbid --mem, or whose nodes declare no memory.
	refusedMemory = regexp.MustCompile(`(?i)\bmem|node configuration is not available`)
)

// arguments returns the arguments of sbatch for a job that waits for the given ids.
func arguments(job Job, index, realDir string, after []string) []string {
	r := job.Resources
	args := slices.Clone(r.Options) // first, so that ours win
	// Slurm expands % in the log's path, and cannot be given a backslash. The script
	// opens the log by itself, so then only Slurm's own messages are lost.
	log := strings.ReplaceAll(job.Log(realDir), "%", "%%")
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
	if len(after) > 0 {
		kind := "afterok:"
		if job.Name == lastJob { // it writes the results of whatever did finish
			kind = "afterany:"
		}
		args = append(args, "--dependency="+kind+strings.Join(after, ":"))
	}
	s := job.submission
	return append(args, filepath.Join(realDir, s.dir(), "job.sh"), s.Executable, strconv.Itoa(s.Number), index, job.Log("."))
}

// sbatch submits a job exactly once, and sets its id and its cluster.
func (c Cluster) sbatch(ctx context.Context, job *Job, index, realDir string, after []string) (err error) {
	tried := false
	attempt := func() error {
		if tried {
			// The controller may have taken the job although its answer was lost.
			known, err := queue(ctx, job.Cluster, job.submission.User)
			if err != nil {
				return err
			}
			if q, taken := known[job.slurmName(realDir)]; taken {
				job.ID, job.Cluster = q.id, q.cluster
				return nil
			}
			// It also refuses to wait for a job that it has forgotten.
			remembered := map[string]bool{}
			for _, q := range known {
				remembered[q.id] = true
			}
			after = slices.DeleteFunc(after, func(id string) bool { return !remembered[id] })
		}
		tried = true
		out, err := call(ctx, "sbatch", arguments(*job, index, realDir, after)...)
		if err != nil {
			return err
		}
		m := jobID.FindStringSubmatch(out)
		if m == nil {
			return fmt.Errorf("sbatch printed %q, not a job id", out)
		}
		job.ID, job.Cluster = m[1], cmp.Or(m[2], job.Cluster)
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
