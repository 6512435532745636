package io.coreraid.service.internal.admin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import io.swagger.v3.oas.models.OpenAPI;
import io.swagger.v3.oas.models.media.Schema;
import io.swagger.v3.parser.OpenAPIV3Parser;
import io.swagger.v3.parser.core.models.ParseOptions;
import io.swagger.v3.parser.core.models.SwaggerParseResult;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import javax.management.ObjectName;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AdminApiTest {
  private static final String V1 = "/_coreraid/v1";

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Served served;

  @BeforeEach
  void start() throws Exception {
    served = Served.in(directory, "check-interval = 50ms");
    served.put("d/a", Noise.bytes(1, 18 * 65_536));
  }

  @AfterEach
  void stop() throws IOException {
    served.close();
  }

  private OpenAPI description() throws Exception {
    ParseOptions options = new ParseOptions();
    options.setResolveFully(true);
    SwaggerParseResult parsed =
        new OpenAPIV3Parser()
            .readContents(served.caller.get(V1 + "/openapi.json").ok().text(), null, options);
    assertThat(parsed.getMessages()).isEmpty();
    return parsed.getOpenAPI();
  }

  private static void assertConforms(JsonElement value, Schema<?> schema, String where) {
    if (value.isJsonArray()) {
      value.getAsJsonArray().forEach(item -> assertConforms(item, schema.getItems(), where + "[]"));
    } else if (value.isJsonPrimitive()) {
      JsonPrimitive plain = value.getAsJsonPrimitive();
      assertThat(schema.getType())
          .as(where)
          .isEqualTo(plain.isBoolean() ? "boolean" : plain.isNumber() ? "integer" : "string");
    } else if (schema.getProperties() != null) {
      Set<String> fields = value.getAsJsonObject().keySet();
      assertThat(fields)
          .as(where)
          .isSubsetOf(schema.getProperties().keySet())
          .containsAll(Objects.requireNonNullElse(schema.getRequired(), List.of()));
      fields.forEach(
          field ->
              assertConforms(
                  value.getAsJsonObject().get(field),
                  schema.getProperties().get(field),
                  where + "." + field));
    }
  }

  @Test
  void theDescriptionHasEveryRouteAndTheAnswersFitIt() throws Exception {
    OpenAPI api = description();
    List<String> described = new ArrayList<>();
    api.getPaths()
        .forEach(
            (path, item) ->
                item.readOperationsMap()
                    .keySet()
                    .forEach(method -> described.add(method + " " + V1 + path)));
    assertThat(described)
        .containsExactlyInAnyOrderElementsOf(
            Stream.concat(
                    Stream.of("GET " + V1 + "/live"),
                    served.service.requests().stream().filter(route -> route.contains(V1)))
                .toList());
    served.caller.job("scrub", "");
    Served.eventually()
        .until(() -> served.caller.get(V1 + "/overview").text().contains("oldestScrub"));
    for (String path :
        List.of(
            "/live",
            "/ready",
            "/info",
            "/overview",
            "/status",
            "/nodes",
            "/buckets",
            "/groups",
            "/objects",
            "/objects/level?prefix=d/",
            "/objects/stat?name=d/a",
            "/fs/stat?path=d/a",
            "/fs/map?path=d/a",
            "/fs/list?path=d",
            "/fs/checksum?path=d/a",
            "/fs/volume",
            "/attributes?name=d/a",
            "/find?show=size",
            "/collections",
            "/versions?name=d/a",
            "/bookings",
            "/jobs",
            "/keys")) {
      Schema<?> schema =
          api.getPaths()
              .get(path.split("\\?")[0])
              .getGet()
              .getResponses()
              .get("200")
              .getContent()
              .get("application/json")
              .getSchema();
      assertConforms(served.caller.get(V1 + path).json(), schema, path);
    }
  }

  @Test
  void aJobReportsItsProgressAndOutcome() throws Exception {
    served.caller.job("scrub", "");
    JsonObject job =
        served.caller.get(V1 + "/jobs").json().getAsJsonArray("jobs").get(0).getAsJsonObject();
    assertThat(
            List.of(
                job.get("doneBytes"),
                job.get("totalBytes"),
                job.getAsJsonObject("outcome").get("bytesRead")))
        .extracting(JsonElement::getAsInt)
        .containsOnly(36 * 65_536);
  }

  @Test
  void aMistypedRequestIsRefusedNotGuessedAt() throws Exception {
    String remove = "POST " + V1 + "/objects/remove";
    for (String body :
        List.of(
            "{'bucket':'default'}",
            "{'bucket':'default','name':'d/a','dryRun':true}",
            "{'bucket':'default','name':'d/a','recursive':'no'}",
            "{'bucket':'default','name':['d/a']}",
            "{'bucket':'\\u0000uploads','name':'s','recursive':true}",
            "[]",
            "null",
            "{")) {
      assertThat(served.caller.send(remove, body.replace('\'', '"').getBytes(UTF_8)).error())
          .as(body)
          .isEqualTo("400 Invalid");
    }
    assertThat(
            served
                .caller
                .send(
                    remove + "?dryrun=true",
                    "{\"bucket\":\"default\",\"name\":\"d/a\"}".getBytes(UTF_8))
                .error())
        .isEqualTo("400 Invalid");
    assertThat(
            served
                .caller
                .send("POST " + V1 + "/nodes/add", "{\"path\":\"relative\"}".getBytes(UTF_8))
                .error())
        .isEqualTo("400 Invalid");
    assertThat(served.caller.get(V1 + "/nothing").error()).isEqualTo("404 NoSuchRoute");
    assertThat(served.rig.contents()).containsOnlyKeys("d/a");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {
        "GET /objects/stat | the query needs 'name'",
        "GET /objects?limit=-1 | 'limit' must be a whole number",
        "GET /objects?bucket=%00uploads | a bucket's name is",
        "GET /groups/x | 'id' must be a whole number",
        "GET /objects/content?name=d/a&recursive=yes | 'recursive' must be true or false",
        "GET /objects/content?name=d/a&asOf=noon | 'asOf' must be a time",
        "POST /objects/edit?name=d/a&kind=shred | 'kind' must be one of [write, append, continue,"
            + " match, truncate]",
        "POST /objects/edit?name=d/a&kind=TRUNCATE | the query needs 'offset'"
      })
  void aBadParameterIsNamed(String request, String message) throws Exception {
    Caller.Answer answer = served.caller.send(request.replace(" ", " " + V1), new byte[0]);
    assertThat(answer.error()).isEqualTo("400 Invalid");
    assertThat(answer.text()).contains(message);
    assertThat(served.get("d/a")).hasSize(18 * 65_536);
  }

  @Test
  void anAppendIgnoresItsOffset() throws Exception {
    served
        .caller
        .send("POST " + V1 + "/objects/edit?name=d/a&kind=append&offset=-1", new byte[] {7})
        .ok();
    assertThat(served.get("d/a")).hasSize(18 * 65_536 + 1).endsWith(7);
  }

  @Test
  void metricsAgreeByJmxAndInPrometheusForm() throws Exception {
    served.get("d/a");
    Served.eventually()
        .until(
            () ->
                served.caller.metric("sent_bytes_total{operation=\"GetObject\"}") == 18 * 65_536
                    && served.caller.metric("objects") == 1);
    assertThat(served.caller.metric("received_bytes_total{operation=\"PutObject\"}"))
        .isEqualTo(18 * 65_536);
    assertThat(served.caller.metric("request_seconds{operation=\"PutObject\",quantile=\"0.99\"}"))
        .isPositive()
        .isEqualTo(served.caller.metric("request_seconds_sum{operation=\"PutObject\"}"));
    assertThat(served.caller.get(V1 + "/metrics").text().lines())
        .contains("coreraid_endangered_groups 0", "coreraid_scrub_age_seconds 0")
        .allMatch(
            line ->
                line.matches(
                    "# TYPE \\w+ (counter|gauge|summary)|\\w+(\\{(\\w+=\"[\\w.]+\",?)+})?"
                        + " -?[\\d.E-]+"));
    String beans =
        "coreraid:store=" + ObjectName.quote(served.rig.engine.directory().path().toString());
    var jmx = ManagementFactory.getPlatformMBeanServer();
    assertThat(
            jmx.getAttribute(
                new ObjectName(beans + ",name=request_seconds,operation=GetObject"), "Count"))
        .isEqualTo(1L);
    assertThat(jmx.getAttribute(new ObjectName(beans + ",name=node_failures_tolerated"), "Value"))
        .isEqualTo(4L);
  }
}
