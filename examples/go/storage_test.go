// Run this with: localcos run --bucket demo -- go test -p 1 ./...
//
// The tests share one server, so packages must take turns, and no test may call t.Parallel.
package storage

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/tencentyun/cos-go-sdk-v5"
)

// control posts to the control API. Outside `localcos run` it fails the test before an SDK can reach the cloud.
func control(t *testing.T, route, body string) {
	t.Helper()
	request, err := http.NewRequest("POST", os.Getenv("LOCALCOS_URL")+"/_localcos/"+route, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+os.Getenv("LOCALCOS_SECRET_KEY"))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal("is this under localcos run? ", err)
	}
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode >= 300 {
		t.Fatal(string(answer))
	}
}

func TestFailedUploadLeavesNoObject(t *testing.T) {
	control(t, "reset", "")
	control(t, "faults", `{"operation": "PutObject", "fault": {"kind": "error", "code": "InternalError"}}`)
	// Set up as in production: no endpoint and no proxy.
	bucket := &url.URL{Scheme: "https", Host: "demo-1250000000.cos.ap-guangzhou.myqcloud.com"}
	keys := &cos.AuthorizationTransport{SecretID: os.Getenv("COS_SECRETID"), SecretKey: os.Getenv("COS_SECRETKEY")}
	client := cos.NewClient(&cos.BaseURL{BucketURL: bucket}, &http.Client{Transport: keys})

	_, err := client.Object.Put(context.Background(), "report.txt", strings.NewReader("hello"), nil)

	if err == nil || !strings.Contains(err.Error(), "InternalError") {
		t.Fatal("expected InternalError, got ", err)
	}
	if _, err := client.Object.Head(context.Background(), "report.txt", nil); !cos.IsNotFoundError(err) {
		t.Fatal("expected no object, got ", err)
	}
}
