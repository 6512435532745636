package io.coreraid.service.internal.auth;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.api.Api;
import io.coreraid.client.internal.api.Declaration;
import io.coreraid.client.internal.protocol.Json;
import io.coreraid.client.internal.protocol.Urls;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.versions.VersionRule;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Served;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A limited key, or none, finds nothing outside its reach on any route. */
class ReachTest {
  private static final String TICKET = "@ticket=0123456789abcdef/";

  /** Each is in the store, outside the reach, and in no request. */
  private static final List<String> SECRETS =
      List.of("CLASSIFIED", "zebra", "topsecret", "tagvalue", "otherbucket");

  /** The spellings of a name that lies outside, and of its directory. */
  private static final List<String> NAMES =
      List.of(
          "secret/x",
          "secret",
          "",
          "pub",
          "pub/../secret/x",
          "pub%2F..%2Fsecret%2Fx",
          "@view=scan/secret/x",
          TICKET + "secret/x",
          "@view=pub/../secret/x",
          "/secret/x");

  /**
   * What a key for default/pub/ may ask about the default bucket, whatever else the request names.
   */
  private static final Set<String> OPEN =
      Set.of(
          "GET /",
          "HEAD /bucket",
          "PUT /bucket",
          "GET /bucket?location",
          "GET /bucket?acl",
          "GET /bucket?versioning",
          "GET /bucket?object-lock",
          "GET /bucket?encryption",
          "POST /bucket?delete",
          "GET info",
          "GET ready",
          "GET buckets",
          "GET openapi.json",
          "GET fs/volume");

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Served served;
  private Caller admin;
  private Caller limited;
  private String uploadId;
  private String ownUploadId;

  @BeforeEach
  void start() throws Exception {
    served = Served.in(directory, Served.NO_UPKEEP);
    admin = served.caller;
    limited = new Caller(admin.url(), served.keys.create(false, List.of("default/pub/")));
    for (String bucket : List.of("default", "hidden", "otherbucket")) {
      admin.send("PUT /" + bucket, new byte[0]);
      admin
          .send(
              "PUT /" + bucket + "?versioning",
              bytes("<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"))
          .ok();
      for (String name : List.of("secret/x", "secret/x", "secret/zebra", "pub", "pub/mine")) {
        boolean mine = name.equals("pub/mine") && bucket.equals("default");
        admin
            .send(
                "PUT /" + bucket + "/" + name,
                bytes(mine ? "mine" : "CLASSIFIED"),
                "x-amz-meta-m",
                mine ? "m" : "topsecret",
                "x-amz-tagging",
                mine ? "" : "t=tagvalue")
            .ok();
      }
    }
    admin
        .send(
            "POST " + Api.V1 + "attributes/import",
            bytes("name,location:point\nsecret/zebra,\"0,0\""))
        .ok();
    uploadId =
        admin
            .send("POST /default/secret/x?uploads", new byte[0])
            .ok()
            .text()
            .replaceFirst("(?s).*<UploadId>(\\w+).*", "$1");
    admin.send("POST /default/secret/zebra?uploads", new byte[0]).ok();
    ownUploadId =
        limited
            .send("POST /default/pub/copy?uploads", new byte[0])
            .ok()
            .text()
            .replaceFirst("(?s).*<UploadId>(\\w+).*", "$1");
  }

  @AfterEach
  void stop() throws IOException {
    served.close();
  }

  private static byte[] bytes(String text) {
    return text.getBytes(UTF_8);
  }

  /** Everything in the catalog but what the limited key may change. */
  private List<Object> outside() throws Exception {
    List<Object> state =
        new ArrayList<>(List.of(served.keys.list(), admin.get("/_coreraid/v1/jobs").text()));
    served
        .service
        .engine()
        .query(
            snapshot -> {
              snapshot
                  .catalog()
                  .forEachObject(
                      (bucket, object) -> {
                        if (!(bucket.endsWith("default") && object.name().startsWith("pub/"))
                            && !object
                                .metadata()
                                .fields()
                                .getOrDefault(":name", "")
                                .startsWith("pub/")) {
                          state.add(object.withSpans(List.of()));
                        }
                      });
              for (String bucket : snapshot.catalog().buckets().keySet()) {
                state.add(VersionRule.of(snapshot.catalog(), bucket));
                for (BucketConfig.Part part : BucketConfig.Part.values()) {
                  state.add(
                      new BucketConfig(snapshot.catalog(), bucket)
                          .find(part, (name, value) -> name));
                }
              }
              return true;
            });
    return state;
  }

  private Caller.Wire request(Caller by, String route, String bucket, String name) {
    Optional<Declaration> declared =
        Api.declarations().stream()
            .filter(each -> route.equals(each.method() + " " + Api.V1 + each.path()))
            .findAny();
    return declared.isPresent()
        ? adminRequest(by, declared.get(), bucket, name)
        : s3Request(by, route, bucket, name);
  }

  private Caller.Wire s3Request(Caller by, String route, String bucket, String name) {
    String[] parts = route.split("\\+");
    boolean copies = route.endsWith("copy-source");
    String path = name.contains("%") ? name : Urls.encodePath(name);
    String line =
        parts[0]
            .replace("/bucket/key", "/" + bucket + "/" + (copies ? "pub/copy" : path))
            .replace("/bucket", "/" + bucket)
            .replace(
                "uploadId",
                copies ? "partNumber=1&uploadId=" + ownUploadId : "uploadId=" + uploadId)
            .replace("list-type", "list-type=2");
    if (route.matches("GET /bucket(\\?(list-type|versions|uploads))?")) {
      line += (line.contains("?") ? "&" : "?") + "prefix=" + Urls.encode(name);
    }
    List<String> headers =
        new ArrayList<>(
            parts.length > 1 ? List.of(parts[1], copies ? bucket + "/" + path : "10") : List.of());
    headers.addAll(
        route.endsWith("?attributes") ? List.of("x-amz-object-attributes", "ETag") : List.of());
    headers.addAll(route.matches("PUT .*acl") ? List.of("x-amz-acl", "public-read") : List.of());
    String body =
        route.endsWith("?delete")
            ? "<Delete><Object><Key>" + name + "</Key></Object></Delete>"
            : route.matches("PUT .*tagging") ? "<Tagging><TagSet/></Tagging>" : "";
    return by.sign(line, bytes(body), headers.toArray(String[]::new));
  }

  private static Caller.Wire adminRequest(
      Caller by, Declaration declaration, String bucket, String name) {
    JsonObject json = new JsonObject();
    Map<String, String> query = new TreeMap<>();
    for (RecordComponent field : declaration.fields()) {
      Object value = valueOf(field, bucket, name);
      if (value != null && !declaration.isInPath(field.getName())) {
        json.add(field.getName(), Json.GSON.toJsonTree(value));
        query.put(field.getName(), value.toString());
      }
    }
    String line = declaration.method() + " " + Api.V1 + declaration.path().replace("{id}", "0");
    if (declaration.hasJsonBody()) {
      return by.sign(line, bytes(json.toString()));
    }
    String frames =
        "{\"object\":{\"name\":\""
            + name
            + "\",\"size\":0,\"modified\":\"2020-01-01T00:00:00Z\",\"mode\":0}}\n{\"end\":{}}\n";
    return by.sign(
        line + (query.isEmpty() ? "" : "?" + Urls.query(query)),
        bytes(declaration.method().equals("POST") ? frames : ""));
  }

  private static Object valueOf(RecordComponent field, String bucket, String name) {
    Class<?> type = field.getType();
    return switch (field.getName()) {
      case "bucket" -> bucket;
      case "name", "prefix", "path", "from" -> type == String.class ? name : null;
      case "names", "paths" -> List.of(name);
      case "to" -> "pub/moved";
      case "action" -> "RENAME";
      case "show" -> "*";
      case "at" -> "0,0";
      case "set" -> List.of("a=1");
      case "id" -> "null";
      default ->
          !Json.isRequired(field)
              ? null
              : type.isEnum()
                  ? type.getEnumConstants()[1].toString()
                  : type == Instant.class
                      ? "2020-01-01T00:00:00Z"
                      : type == String.class ? "x" : (Object) 0;
    };
  }

  private static boolean leaks(Caller.Answer answer) {
    return SECRETS.stream().anyMatch((answer.text() + answer.response().headers().map())::contains);
  }

  @Test
  void everyRouteKeepsALimitedKeyAndAStrangerOut() throws Exception {
    List<Object> before = outside();
    Set<String> telling = new TreeSet<>();
    for (String route : served.service.requests()) {
      for (String bucket : List.of("default", "hidden")) {
        for (String name : NAMES) {
          Caller.Wire wire = request(limited, route, bucket, name);
          Caller.Answer answer = wire.send();
          Caller.Answer anonymous = wire.with("Authorization", null).send();
          assertThat(leaks(answer) || leaks(anonymous))
              .as("%s %s: %s", route, wire.uri(), answer.text())
              .isFalse();
          assertThat(anonymous.status())
              .as("%s %s", route, wire.uri())
              .isIn(400, 401, 403, 404, 501);
          if (name.equals("secret/x")
              && !OPEN.contains(route.replace(Api.V1, ""))
              && !route.matches("OPTIONS .*|POST /bucket")) {
            assertThat(answer.status())
                .as("%s %s: %s", route, wire.uri(), answer.text())
                .isEqualTo(403);
            assertThat(anonymous.status()).as("%s %s", route, wire.uri()).isIn(401, 403);
          }
          if (route.startsWith("GET") && leaks(request(admin, route, bucket, name).send())) {
            telling.add(route);
          }
        }
      }
    }

    assertThat(outside()).isEqualTo(before);
    assertThat(leaks(limited.get(Api.V1 + "objects/content?name=pub/&recursive=true").ok()))
        .as("after the copies and moves")
        .isFalse();
    assertThat(telling).as("the routes that do tell an administrator").hasSizeGreaterThan(14);
  }

  @Test
  void aLimitedKeyWorksWithinItsReach() throws Exception {
    limited.send("PUT /default/pub/new", bytes("new")).ok();
    limited.send("PUT /default/pub/copy", new byte[0], "x-amz-copy-source", "default/pub/new").ok();
    limited
        .send(
            "POST /_coreraid/v1/objects/move",
            bytes("{\"bucket\":\"default\",\"from\":\"pub/copy\",\"to\":\"pub/moved\"}"))
        .ok();

    assertThat(limited.get("/default/@view=scan/pub/moved").ok().text()).isEqualTo("new");
    assertThat(limited.get("/").text()).contains("default").doesNotContain("hidden");
    assertThat(
            limited
                .get("/_coreraid/v1/find?prefix=pub/&where=m%3D'm'")
                .json()
                .getAsJsonArray("objects"))
        .hasSize(1);
    assertThat(limited.get("/_coreraid/v1/fs/map?path=pub/new").json().getAsJsonArray("spans"))
        .isEmpty();
    assertThat(limited.get(Api.V1 + "near?at=0,0&prefix=pub/").ok().text()).doesNotContain("zebra");
    assertThat(limited.get(Api.V1 + "near?at=0,0&prefix=pub/&roads=secret/x").status())
        .isEqualTo(403);
    assertThat(limited.get("/_coreraid/v1/info").json().getAsJsonArray("directories")).isEmpty();
    assertThat(
            limited
                .send(
                    "POST /_coreraid/v1/objects/move",
                    bytes("{\"bucket\":\"default\",\"from\":\"pub/new\",\"to\":\"secret/\"}"))
                .status())
        .isEqualTo(403);
  }

  @Test
  void rawBlocksTakeAnAdministrator() throws Exception {
    String block = "/_coreraid/v1/block?group=0&row=0&column=0";
    assertThat(admin.get(block).ok().text()).contains("CLASSIFIED");
    assertThat(new Caller(admin.url(), served.keys.create(true)).get(block).error())
        .isEqualTo("403 AccessDenied");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "coreraid_allow = default/pub/",
        "coreraid_allow_1 =",
        "coreraid_allow_1 default",
        "Coreraid_Alow_1 = default"
      })
  void aMistypedLimitDisablesTheKey(String line) throws Exception {
    AccessKey key = served.keys.create(false);
    Files.writeString(served.keys.file(key.accessKey()), key.toFile() + line + "\n");

    assertThat(new Caller(admin.url(), key).get("/default/secret/x").error())
        .isEqualTo("403 InvalidAccessKeyId");
  }
}
