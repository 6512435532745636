package io.coreraid.client.internal.remote;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.api.JobApi;
import io.coreraid.client.internal.api.KeyApi;
import io.coreraid.client.internal.api.ObjectApi;
import org.junit.jupiter.api.Test;

class RequestLineTest {
  @Test
  void aQuerysFieldsAreParametersAndStayText() {
    assertThat(RequestLine.of(new ObjectApi.ListObjects("b", "a b&limit=é/", null, 5L), false))
        .isEqualTo(
            new RequestLine(
                "GET",
                "/_coreraid/v1/objects",
                "bucket=b&limit=5&prefix=a%20b%26limit%3D%C3%A9%2F"));
  }

  @Test
  void aChangeHasOnlyItsDryRunAsAParameter() {
    assertThat(RequestLine.of(new ObjectApi.Move("b", "from", "to"), true))
        .isEqualTo(new RequestLine("POST", "/_coreraid/v1/objects/move", "dryRun=true"));
    assertThat(RequestLine.of(new KeyApi.CreateKey(true, null), false))
        .isEqualTo(new RequestLine("POST", "/_coreraid/v1/keys", ""));
  }

  @Test
  void anIdCannotLeadToAnotherRoute() {
    assertThat(RequestLine.of(new JobApi.ShowJob("../keys", 7L), false))
        .isEqualTo(new RequestLine("GET", "/_coreraid/v1/jobs/..%252Fkeys", "waitMillis=7"));
  }
}
