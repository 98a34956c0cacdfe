package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/creack/pty"
	"k8s.io/cri-streaming/pkg/streaming/remotecommand"
	utilexec "k8s.io/utils/exec"
)

type pod struct {
	name   string
	folder string
}

type resizes = <-chan remotecommand.TerminalSize

func (p pod) ExecInContainer(ctx context.Context, _, _, _ string, words []string,
	stdin io.Reader, stdout, stderr io.WriteCloser, tty bool, sizes resizes, _ time.Duration) error {
	if len(words) == 0 {
		return errors.New("no command")
	}
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Dir = p.folder
	command.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + p.folder, "POD=" + p.name, "PS1=$ "}
	var err error
	if tty {
		err = runInTerminal(command, stdin, stdout, sizes)
	} else {
		err = runWithPipes(command, stdin, stdout, stderr)
	}
	var exit *exec.ExitError
	if errors.As(err, &exit) && exit.Exited() {
		return utilexec.CodeExitError{Err: err, Code: exit.ExitCode()}
	}
	return err
}

// The main process of every pod is a shell.
func (p pod) AttachContainer(ctx context.Context, _, _, _ string,
	stdin io.Reader, stdout, stderr io.WriteCloser, tty bool, sizes resizes) error {
	return p.ExecInContainer(ctx, "", "", "", []string{"sh"}, stdin, stdout, stderr, tty, sizes, 0)
}

// Every port of a pod answers each line with the pod's name, the port and that line.
func (p pod) PortForward(_ context.Context, _, _ string, port int32, stream io.ReadWriteCloser) error {
	defer stream.Close()
	for lines := bufio.NewScanner(stream); lines.Scan(); {
		if _, err := fmt.Fprintf(stream, "%s:%d %s\n", p.name, port, lines.Text()); err != nil {
			return err
		}
	}
	return nil
}

func runWithPipes(command *exec.Cmd, stdin io.Reader, stdout, stderr io.Writer) error {
	command.Stdout, command.Stderr = stdout, stderr
	if stdin != nil {
		// With command.Stdin set, Run would wait for the client to close its input after the command has ended.
		pipe, err := command.StdinPipe()
		if err != nil {
			return err
		}
		go func() {
			io.Copy(pipe, stdin)
			pipe.Close()
		}()
	}
	return command.Run()
}

func runInTerminal(command *exec.Cmd, stdin io.Reader, stdout io.Writer, sizes resizes) error {
	terminal, err := pty.Start(command)
	if err != nil {
		return err
	}
	defer terminal.Close()
	go func() {
		for size := range sizes {
			pty.Setsize(terminal, &pty.Winsize{Cols: size.Width, Rows: size.Height})
		}
	}()
	if stdin != nil {
		go func() {
			io.Copy(terminal, stdin)
			const endOfInput = 4
			terminal.Write([]byte{endOfInput})
		}()
	}
	io.Copy(stdout, terminal)
	return command.Wait()
}

func serveLogs(w http.ResponseWriter, r *http.Request, p pod) {
	file, err := os.OpenFile(filepath.Join(p.folder, "log"), os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	defer file.Close()
	for {
		if _, err := io.Copy(w, file); err != nil || r.FormValue("follow") != "true" {
			return
		}
		http.NewResponseController(w).Flush()
		select {
		case <-r.Context().Done():
			return
		case <-time.After(20 * time.Millisecond):
		}
	}
}
