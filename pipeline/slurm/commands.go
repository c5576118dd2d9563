// Package slurm runs a graph as Slurm jobs on a shared file system. It needs only
// sbatch, squeue, scancel and scontrol, and nothing stays running where it submits.
//
// Whether a node is done is always read from the run folder, never from Slurm, so
// the accounting database is not needed. Users' text never passes through a shell.
package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Cluster is the Slurm whose commands are on the PATH.
type Cluster struct {
	// Notify, if set, is told when the controller does not answer.
	Notify func(text string)
	// Patience is how long to keep trying then; by default ten minutes.
	Patience time.Duration
}

// ErrNoSlurm reports that Slurm's commands are not installed here.
var ErrNoSlurm = errors.New("Slurm's commands are not on the PATH") //nolint:staticcheck // a proper noun

const commandTimeout = 2 * time.Minute

// unanswered matches the errors of a controller that is down, restarting or overloaded.
var unanswered = regexp.MustCompile(`(?i)unable to contact|timed out|connection (refused|reset)|zero bytes|temporarily|try again|standby mode|communication connection failure|transport endpoint`)

// call runs one of Slurm's commands once.
func call(ctx context.Context, name string, args ...string) (string, error) {
	limited, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	cmd := exec.CommandContext(limited, name, args...)
	// These variables would filter the jobs that we see and cancel, or send a command to another cluster.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SCANCEL_") || strings.HasPrefix(v, "SBATCH_WAIT=") ||
			strings.HasPrefix(v, "SLURM_CLUSTERS=") || strings.HasPrefix(v, "SBATCH_CLUSTERS=")
	})
	var stderr bytes.Buffer
	cmd.Stderr, cmd.WaitDelay = &stderr, time.Second
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%w: %s was not found", ErrNoSlurm, name)
	case ctx.Err() != nil:
		return "", context.Cause(ctx)
	case limited.Err() != nil:
		return "", fmt.Errorf("%s timed out", name)
	case err != nil:
		message := cmp.Or(strings.TrimSpace(stderr.String()), err.Error())
		return "", fmt.Errorf("%s: %s", name, strings.TrimPrefix(message, name+": "))
	}
	return string(out), nil
}

// persist repeats an attempt for as long as it fails because the controller does not answer.
func (c Cluster) persist(ctx context.Context, attempt func() error) error {
	deadline := time.Now().Add(cmp.Or(c.Patience, 10*time.Minute))
	for pause := 250 * time.Millisecond; ; pause = min(2*pause, 30*time.Second) {
		err := attempt()
		if err == nil || !unanswered.MatchString(err.Error()) || time.Now().Add(pause).After(deadline) {
			return err
		}
		if c.Notify != nil {
			c.Notify(fmt.Sprintf("%v; trying again in %s", err, pause))
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(pause):
		return nil
	}
}

// queued is a job as the controller knows it.
type queued struct{ id, state, reason, cluster string }

// queue returns the jobs of some users on a list of clusters by name, with those that ended recently.
// A task of an array has its suffix after the name.
func queue(ctx context.Context, clusters string, users ...int) (map[string]queued, error) {
	var ids []string
	for _, uid := range users {
		ids = append(ids, strconv.Itoa(uid))
	}
	jobs := map[string]queued{}
	for cluster := range strings.SplitSeq(clusters, ",") {
		out, err := call(ctx, "squeue", onCluster(cluster, "--noheader", "--all", "--array", "--states=all", "--user="+strings.Join(distinct(ids), ","), "--format=%i|%T|%j|%r")...)
		if err != nil {
			return nil, err
		}
		for line := range strings.Lines(out) {
			line = strings.TrimSpace(line)
			if name, heading := strings.CutPrefix(line, "CLUSTER: "); heading && cluster != "" { // which one of "all"
				cluster = name
			} else if f := strings.SplitN(line, "|", 4); len(f) == 4 {
				if key := f[2] + strings.TrimPrefix(f[0], arrayID(f[0])); !isLive(jobs[key].state) {
					jobs[key] = queued{f[0], f[1], f[3], cluster}
				}
			}
		}
	}
	return jobs, nil
}

// The states of a job that Slurm no longer lists, and of one that it could not be asked about.
const (
	stateEnded   = "ENDED"
	stateUnknown = "UNKNOWN"
)

// isLive reports whether a job in this state is running or still may. States that
// later versions of Slurm add count as live, which never submits work twice.
func isLive(state string) bool {
	return !slices.Contains([]string{
		"", stateEnded, stateUnknown,
		"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT",
	}, state)
}

func (c Cluster) cancel(ctx context.Context, jobs []Job) (err error) {
	ids := map[string][]string{}
	for _, job := range jobs {
		ids[job.Cluster] = append(ids[job.Cluster], job.ID)
	}
	for cluster, some := range ids {
		args := append(onCluster(cluster, "--quiet"), some...) // a job that has ended meanwhile is no error
		err = errors.Join(err, c.persist(ctx, func() error {
			_, err := call(ctx, "scancel", args...)
			return err
		}))
	}
	return err
}
