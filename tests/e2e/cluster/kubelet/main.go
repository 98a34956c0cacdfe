// A kubelet for tests. It speaks the real streaming protocols to an API server, but starts no containers:
// a pod is the folder ROOT/NAMESPACE/POD, where commands run and whose file "log" is the pod's log.
package main

import (
	"crypto/tls"
	"crypto/x509"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"k8s.io/cri-streaming/pkg/streaming/portforward"
	"k8s.io/cri-streaming/pkg/streaming/remotecommand"
)

const (
	idleTimeout     = 10 * time.Minute
	creationTimeout = 30 * time.Second
)

var (
	root        = flag.String("root", "", "folder that holds the pods")
	certFile    = flag.String("cert", "", "serving certificate")
	keyFile     = flag.String("key", "", "its key")
	clientCA    = flag.String("client-ca", "", "CA that callers' certificates must come from")
	openStreams atomic.Int64
)

func main() {
	flag.Parse()
	routes := http.NewServeMux()
	routes.Handle("/exec/{namespace}/{pod}/{container}", podRoute(serveExec))
	routes.Handle("/attach/{namespace}/{pod}/{container}", podRoute(serveAttach))
	routes.Handle("/portForward/{namespace}/{pod}", podRoute(servePortForward))
	routes.Handle("/containerLogs/{namespace}/{pod}/{container}", podRoute(serveLogs))
	// Lets a test see that no stream was left open.
	routes.HandleFunc("/streams", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, openStreams.Load()) })

	listener, err := tls.Listen("tcp", "127.0.0.1:0", tlsConfig())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("kubelet listening on", listener.Addr())
	log.Fatal(http.Serve(listener, routes))
}

// This server runs commands, so it answers nobody without a certificate of the test's own CA.
func tlsConfig() *tls.Config {
	certificate, err := tls.LoadX509KeyPair(*certFile, *keyFile)
	if err != nil {
		log.Fatal(err)
	}
	pem, err := os.ReadFile(*clientCA)
	if err != nil {
		log.Fatal(err)
	}
	callers := x509.NewCertPool()
	callers.AppendCertsFromPEM(pem)
	return &tls.Config{
		Certificates: []tls.Certificate{certificate},
		ClientCAs:    callers,
		ClientAuth:   tls.RequireAndVerifyClientCert,
	}
}

func podRoute(serve func(http.ResponseWriter, *http.Request, pod)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		openStreams.Add(1)
		defer openStreams.Add(-1)
		name := r.PathValue("pod")
		folder := filepath.Join(*root, r.PathValue("namespace"), name)
		if err := os.MkdirAll(folder, 0o700); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		serve(w, r, pod{name: name, folder: folder})
	}
}

func serveExec(w http.ResponseWriter, r *http.Request, p pod) {
	options, err := remotecommand.NewOptions(r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	remotecommand.ServeExec(w, r, p, p.name, "", r.PathValue("container"), r.URL.Query()["command"], options,
		idleTimeout, creationTimeout, remotecommand.SupportedStreamingProtocols)
}

func serveAttach(w http.ResponseWriter, r *http.Request, p pod) {
	options, err := remotecommand.NewOptions(r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	remotecommand.ServeAttach(w, r, p, p.name, "", r.PathValue("container"), options,
		idleTimeout, creationTimeout, remotecommand.SupportedStreamingProtocols)
}

func servePortForward(w http.ResponseWriter, r *http.Request, p pod) {
	options, err := portforward.NewV4Options(r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	portforward.ServePortForward(w, r, p, p.name, "", options,
		idleTimeout, creationTimeout, portforward.SupportedProtocols)
}
