//go:build unix

// Package process runs other programs so that none of them, and none of their children,
// outlives this one, even if this one is killed.
package process

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"syscall"
	"time"
)

const (
	stopGrace    = 10 * time.Second
	pollInterval = 50 * time.Millisecond

	// The guard leads a process group and kills all of it when its input ends. Only this
	// process holds the other end of that pipe, so the input ends when this process does.
	guardScript = "read _; kill -KILL 0"
)

// A Process is a running program and all that it has started.
type Process struct {
	cmd      *exec.Cmd
	output   tail
	guard    *exec.Cmd
	lifeline io.Closer
	exited   chan struct{}
	exitErr  error
	kill     sync.Once
}

// Start starts cmd. Its standard error is kept for [Process.Output], and so is its
// standard output unless cmd.Stdout is set.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	if err := p.startGuard(); err != nil {
		return nil, err
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Pgid = true, p.guard.Process.Pid
	if cmd.Stderr == nil {
		cmd.Stderr = &p.output
	} else {
		cmd.Stderr = io.MultiWriter(&p.output, cmd.Stderr)
	}
	if cmd.Stdout == nil {
		cmd.Stdout = cmd.Stderr
	}
	// A child that keeps the output open must not hide that the program has ended.
	cmd.WaitDelay = 5 * time.Second
	if err := cmd.Start(); err != nil {
		p.killGroup()
		return nil, err
	}
	go func() {
		p.exitErr = cmd.Wait()
		close(p.exited)
	}()
	return p, nil
}

// Run runs cmd until it ends or ctx does. An error includes the end of its output.
func Run(ctx context.Context, cmd *exec.Cmd) error {
	p, err := Start(cmd)
	if err != nil {
		return err
	}
	defer p.Stop()
	select {
	case <-p.exited:
		if p.exitErr != nil {
			return p.describe(p.exitErr)
		}
		return nil
	case <-ctx.Done():
		return p.describe(ctx.Err())
	}
}

// Await polls until ready reports true. If the program or ctx ends first, it stops the
// program and returns an error that includes the end of its output.
func (p *Process) Await(ctx context.Context, ready func() bool) error {
	for !ready() {
		select {
		case <-time.After(pollInterval):
		case <-p.exited:
			p.Stop()
			return p.describe(fmt.Errorf("ended before it was ready (%v)", p.cmd.ProcessState))
		case <-ctx.Done():
			p.Stop()
			return p.describe(ctx.Err())
		}
	}
	return nil
}

// Exited is closed when the program has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Output returns the end of what the program has printed.
func (p *Process) Output() string { return p.output.String() }

// Stop interrupts the program, gives it time to end, and then kills all that is left.
// It may be called more than once.
func (p *Process) Stop() {
	_ = p.cmd.Process.Signal(os.Interrupt) // Fails only if it has ended already.
	select {
	case <-p.exited:
	case <-time.After(stopGrace):
	}
	p.Kill()
}

// Kill ends the program and all that it started at once. It may be called more than once.
func (p *Process) Kill() {
	p.kill.Do(p.killGroup)
	<-p.exited
}

func (p *Process) startGuard() (err error) {
	p.guard = exec.Command("/bin/sh", "-c", guardScript)
	p.guard.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if p.lifeline, err = p.guard.StdinPipe(); err != nil {
		return err
	}
	return p.guard.Start()
}

func (p *Process) killGroup() {
	// Until the guard has been waited for, its ID cannot name anyone else's group.
	_ = syscall.Kill(-p.guard.Process.Pid, syscall.SIGKILL)
	_ = p.lifeline.Close()
	_ = p.guard.Wait() // Always reports the kill.
}

func (p *Process) describe(err error) error {
	return fmt.Errorf("%s: %w\n%s", p.cmd, err, p.Output())
}

// FreePort returns a loopback port that was free a moment ago. It is below the range that
// the system hands out, so no other socket gets it by chance while a slow program starts.
func FreePort() (port string, err error) {
	const first, count, attempts = 10000, 20000, 20
	for range attempts {
		port = strconv.Itoa(first + rand.IntN(count))
		var listener net.Listener
		if listener, err = net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			return port, listener.Close()
		}
	}
	return "", err
}

const tailSize = 32 << 10

// A tail keeps the last tailSize bytes written to it.
type tail struct {
	mu   sync.Mutex
	data []byte
}

func (t *tail) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.data = append(t.data, p...)
	t.data = t.data[max(0, len(t.data)-tailSize):]
	return len(p), nil
}

func (t *tail) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return string(t.data)
}
