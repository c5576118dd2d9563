package slurm

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

var (
	submitLimit = regexp.MustCompile(`(?i)(max|grp)submit`)
	// Slurm's general words name the submit limit whichever is broken, but most versions give the reason before them.
	policyReason = regexp.MustCompile(`(QOS|Assoc)[A-Z]\w+`)
)

// overQuota reports whether sbatch refused because the user, the account or the QOS may have no more jobs in the queue.
func overQuota(err error) bool {
	return err != nil && (submitLimit.MatchString(err.Error()) || strings.Contains(err.Error(), "job submit limit") && !policyReason.MatchString(err.Error()))
}

// submitAll submits in order the jobs that have no id, beside those that are live, and returns them.
// The first call of sbatch has at most so many tasks. That doubles while the site takes them, and halves
// once it does not. When not even one fits, the rest are deferred.
func (c Cluster) submitAll(ctx context.Context, disk *store.Disk, s *submission, live []Job, most int) (submitted []Job, _ error) {
	realDir, err := realPath(disk.Dir)
	if err != nil {
		return nil, err
	}
	ids, growing := map[string]string{}, true
	for _, job := range live {
		ids[job.Name] = job.ID
	}
	s.Deferred = false
	for i := 0; i < len(s.Jobs); {
		job := &s.Jobs[i]
		if job.ID != "" || job.dropped {
			i++
			continue
		}
		asked, r := job.Resources.Memory, s.request(i, most, ids)
		switch err = c.sbatch(ctx, r, realDir); {
		case overQuota(err):
			if most, growing = len(r.jobs)/2, false; most == 0 {
				s.Deferred = true
				return submitted, nil
			}
			continue
		case err != nil && job.Array != "" && strings.Contains(strings.ToLower(err.Error()), "array"):
			if err = c.forgoArrays(disk, s, err); err == nil {
				continue
			}
		}
		if err != nil {
			return submitted, fmt.Errorf("cannot submit the job for %s: %w\nthe same command submits what is missing", job.Name, err)
		}
		// The others follow to the cluster that Slurm chose, and do not ask for what it refused.
		for j := i + 1; j < len(s.Jobs); j++ {
			if s.Jobs[j].Cluster = job.Cluster; s.Jobs[j].Resources.Memory == asked {
				s.Jobs[j].Resources.Memory = job.Resources.Memory
			}
		}
		for _, each := range r.jobs {
			ids[each.Name], submitted = each.ID, append(submitted, *each)
		}
		if growing {
			most = min(mostTasks, 2*most)
		}
	}
	return submitted, nil
}

// submitDeferred is called by a job whose work has ended. It submits what now fits of the latest submission,
// except for the jobs that need one which has failed.
func (c Cluster) submitDeferred(ctx context.Context, dir string, ended Job) error {
	disk := &store.Disk{Dir: dir, Notify: c.Notify}
	// The lock comes first, since the command that submitted this job may still be finding out what fits.
	unlock, err := disk.Lock(ctx, "submit", dir, 2*time.Minute)
	if err != nil {
		return err
	}
	defer unlock()
	s, err := loadSubmission(disk, slices.Max(append(submissionNumbers(disk), 0)))
	if err != nil || s == nil || !s.Deferred {
		return err
	}
	live, err := c.liveJobs(ctx, dir) // before the folder, so that a job that ends in between is seen as done
	if err != nil {
		return err
	}
	folder, err := pipeline.Open(dir)
	if err != nil {
		return err
	}
	live = slices.DeleteFunc(live, func(j Job) bool { return j.Name == ended.Name || finished(folder, j.Name) })
	coming := map[string]bool{}
	for _, job := range live {
		coming[job.Name] = true
	}
	for i := range s.Jobs {
		if job := &s.Jobs[i]; job.ID == "" && job.Name != lastJob {
			// It is already there if a job was killed between submitting it and saying so.
			job.dropped = coming[job.Name] || job.Name == ended.Name ||
				slices.ContainsFunc(job.After, func(name string) bool { return !coming[name] && !finished(folder, name) })
			coming[job.Name] = coming[job.Name] || !job.dropped
		}
	}
	_, err = c.submitAll(ctx, disk, s, live, 1)
	return errors.Join(err, s.save(disk))
}

func finished(folder *pipeline.Folder, node string) bool {
	n := folder.Node(node)
	return n != nil && (n.State == pipeline.Done || n.State == pipeline.Passed)
}
