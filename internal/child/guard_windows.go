package child

import (
	"errors"
	"io"
	"os/exec"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// cleanerScript waits for the end of its input, which comes when this process ends, and then removes
// the folder. It tries many times, since the programs hold their files until they have ended.
const cleanerScript = `cmd.exe /d /q /v:on /s /c "set /p line= & for /l %i in (1,1,500) do if exist "!SCRATCH!" rmdir /s /q "!SCRATCH!""`

// guard is a job object. Windows ends its programs when its only handle is closed, as it is when this process ends.
type guard struct {
	job      windows.Handle
	cleaner  *exec.Cmd
	lifeline io.Closer
}

func newGuard(dir string) (g *guard, err error) {
	g = &guard{cleaner: exec.Command("cmd.exe")}
	if g.job, err = windows.CreateJobObject(nil, nil); err != nil {
		return nil, err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(g.job, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	g.cleaner.Env = append(g.cleaner.Environ(), "SCRATCH="+dir)
	g.cleaner.SysProcAttr = &syscall.SysProcAttr{CmdLine: cleanerScript, CreationFlags: windows.CREATE_NO_WINDOW | windows.CREATE_NEW_PROCESS_GROUP}
	if err == nil {
		g.lifeline, err = g.cleaner.StdinPipe()
	}
	if err == nil {
		err = g.cleaner.Start()
	}
	if err != nil {
		return nil, errors.Join(err, windows.CloseHandle(g.job))
	}
	return g, nil
}

func (g *guard) start(command *exec.Cmd) error {
	if err := command.Start(); err != nil {
		return err
	}
	// This fails only for a program that has ended already.
	return command.Process.WithHandle(func(process uintptr) { _ = windows.AssignProcessToJobObject(g.job, windows.Handle(process)) })
}

func (g *guard) kill() { _, _ = windows.CloseHandle(g.job), g.lifeline.Close() }

func (g *guard) wait() { _ = g.cleaner.Wait() }
