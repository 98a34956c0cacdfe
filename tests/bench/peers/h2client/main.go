// Sends load over h2 with another token in each request, which h2load cannot do. It writes frames itself, since
// net/http would use more of its core than the proxy under test does.
//
//	h2client ADDRESS CA_FILE REQUESTS_FILE CONNECTIONS SECONDS
package main

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

var sent, failures atomic.Int64

func main() {
	address := os.Args[1]
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(os.Args[2])))
	requests := encodeRequests(address, string(must(os.ReadFile(os.Args[3]))))
	start := time.Now()
	end := start.Add(time.Duration(must(strconv.Atoi(os.Args[5]))) * time.Second)

	var clients sync.WaitGroup
	for range must(strconv.Atoi(os.Args[4])) {
		clients.Go(func() {
			connection := must(tls.Dial("tcp", address, &tls.Config{RootCAs: roots, NextProtos: []string{"h2"}}))
			defer connection.Close()
			send(connection, requests, end)
		})
	}
	clients.Wait()
	fmt.Printf(`{"requests":%d,"seconds":%f,"failures":%d}`, sent.Load(), time.Since(start).Seconds(), failures.Load())
}

// The blocks refer to no dynamic table, so any connection can send them in any order.
func encodeRequests(address, lines string) (blocks [][]byte) {
	for line := range strings.Lines(lines) {
		path, token, _ := strings.Cut(strings.TrimSpace(line), " ")
		var block bytes.Buffer
		encoder := hpack.NewEncoder(&block)
		for _, field := range [][2]string{
			{":method", "GET"}, {":scheme", "https"}, {":authority", address}, {":path", path},
			{"authorization", "Bearer " + token},
			{"accept", "application/json, */*"},
			{"user-agent", "kubectl/v1.32.0 (linux/amd64) kubernetes/70d3cc9"},
		} {
			encoder.WriteField(hpack.HeaderField{Name: field[0], Value: field[1], Sensitive: true})
		}
		blocks = append(blocks, block.Bytes())
	}
	return blocks
}

// One request at a time, as on a connection of HTTP/1.1.
func send(connection *tls.Conn, requests [][]byte, end time.Time) {
	connection.SetDeadline(end.Add(30 * time.Second))
	output := bufio.NewWriter(connection)
	framer := http2.NewFramer(output, connection)
	framer.ReadMetaHeaders = hpack.NewDecoder(4096, nil)
	output.WriteString(http2.ClientPreface)
	framer.WriteSettings()
	framer.WriteWindowUpdate(0, 1<<30)
	for stream := uint32(1); time.Now().Before(end); stream += 2 {
		block := requests[int(sent.Add(1))%len(requests)]
		framer.WriteHeaders(http2.HeadersFrameParam{StreamID: stream, BlockFragment: block, EndStream: true, EndHeaders: true})
		for ended := false; !ended; {
			output.Flush()
			switch frame := must(framer.ReadFrame()).(type) {
			case *http2.MetaHeadersFrame:
				if frame.PseudoValue("status") != "200" {
					failures.Add(1)
				}
				ended = frame.StreamEnded()
			case *http2.DataFrame:
				ended = frame.StreamEnded()
			case *http2.SettingsFrame:
				if !frame.IsAck() {
					framer.WriteSettingsAck()
				}
			case *http2.RSTStreamFrame, *http2.GoAwayFrame:
				log.Fatal(frame)
			}
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
