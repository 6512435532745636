package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.testing.Browsers;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Forms;
import io.coreraid.testing.Noise;
import java.io.ByteArrayOutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.openqa.selenium.chrome.ChromeDriver;
import software.amazon.awssdk.services.s3.model.CORSRule;
import software.amazon.awssdk.services.s3.model.HeadObjectResponse;

class BrowserUploadTest extends WithSdk {
  private static final Duration HOUR = Duration.ofHours(1);
  private static final String UNDER_UP =
      "['starts-with','$key','up/'],['content-length-range',1,300000]";

  private Caller.Answer post(Map<String, String> fields, byte[] file, String ending)
      throws Exception {
    ByteArrayOutputStream body = new ByteArrayOutputStream();
    fields.forEach(
        (name, value) ->
            body.writeBytes(
                ("--edge\r\nContent-Disposition: form-data; name=\""
                        + name
                        + "\"\r\n\r\n"
                        + value
                        + "\r\n")
                    .getBytes(UTF_8)));
    body.writeBytes(
        "--edge\r\nContent-Disposition: form-data; name=\"file\"; filename=\"C:\\tmp\\é.bin\"\r\nContent-Type: a/b\r\n\r\n"
            .getBytes(UTF_8));
    body.writeBytes(file);
    body.writeBytes(ending.getBytes(UTF_8));
    return new Caller.Wire(
            "POST",
            URI.create(served.caller.url() + "/default"),
            Map.of("Content-Type", "multipart/form-data; boundary=edge"),
            body.toByteArray())
        .send();
  }

  private Caller.Answer post(Map<String, String> fields, int bytes) throws Exception {
    return post(fields, new byte[bytes], "\r\n--edge--\r\n");
  }

  private Map<String, String> form(String name, String conditions) {
    return Forms.signed(served.caller.key(), name, HOUR, conditions);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 65_000, 65_536, 250_000})
  void aFormStoresItsFileExactly(int size) throws Exception {
    byte[] file =
        new WireWriter()
            .raw(Noise.bytes(size, size))
            .raw("\r\n--edg\r\n".getBytes(UTF_8))
            .toBytes();
    Map<String, String> fields =
        form(
            "up/${filename}",
            UNDER_UP
                + ",{'x-amz-meta-by':'me'},['starts-with','$Content-Type','image/'],{'success_action_status':'201'}");
    fields.putAll(
        Map.of(
            "x-amz-meta-by",
            "me",
            "Content-Type",
            "image/png",
            "success_action_status",
            "201",
            "x-ignore-me",
            "1"));

    Caller.Answer answer =
        post(
            fields,
            file,
            "\r\n"
                + "--edge\r\n"
                + "Content-Disposition: form-data; name=\"submit\"\r\n\r\n"
                + "go\r\n"
                + "--edge--\r\n");

    assertThat(answer.status()).as(answer.text()).isEqualTo(201);
    assertThat(answer.text()).contains("<Key>up/é.bin</Key>");
    assertThat(served.get("up/é.bin")).isEqualTo(file);
    HeadObjectResponse stored = s3.headObject(head -> head.bucket(B).key("up/é.bin"));
    assertThat(stored.contentType()).isEqualTo("image/png");
    assertThat(stored.metadata()).containsEntry("by", "me");
  }

  @Test
  void aFormThatBreaksItsPolicyStoresNothing() throws Exception {
    Map<String, String> extra = form("up/k", UNDER_UP);
    extra.put("acl", "public-read");
    Map<String, String> forged = form("up/k", UNDER_UP);
    forged.put("Policy", form("up/k", "['starts-with','$key','']").get("Policy"));

    assertThat(post(form("elsewhere", UNDER_UP), 1).error()).isEqualTo("403 AccessDenied");
    assertThat(post(extra, 1).error()).isEqualTo("403 AccessDenied");
    assertThat(post(forged, 1).error()).isEqualTo("403 SignatureDoesNotMatch");
    assertThat(post(Map.of("key", "up/k"), 1).error()).isEqualTo("403 AccessDenied");
    assertThat(post(form("up/k", UNDER_UP), 0).error()).isEqualTo("400 EntityTooSmall");
    assertThat(post(form("up/k", UNDER_UP), 300_001).error()).isEqualTo("400 EntityTooLarge");
    assertThat(post(form("up/k", UNDER_UP), new byte[99], "").error())
        .as("cut short")
        .isEqualTo("400 MalformedPOSTRequest");
    assertThat(post(Forms.signed(served.caller.key(), "up/k", HOUR.negated(), UNDER_UP), 1).error())
        .isEqualTo("403 AccessDenied");
    for (AccessKey weak :
        List.of(served.keys.create(true), served.keys.create(false, List.of("default/other/")))) {
      assertThat(post(Forms.signed(weak, "up/k", HOUR, UNDER_UP), 1).error())
          .isEqualTo("403 AccessDenied");
    }
    assertThat(s3.listObjectsV2(list -> list.bucket(B)).contents()).isEmpty();
  }

  @Test
  void aFormCanRedirect() throws Exception {
    Map<String, String> fields =
        form("up/a b", UNDER_UP + ",{'success_action_redirect':'https://app.test/done?x=1'}");
    fields.put("success_action_redirect", "https://app.test/done?x=1");
    assertThat(post(fields, 1).header("location"))
        .startsWith("https://app.test/done?x=1&bucket=default&key=up%2Fa%20b&etag=");
  }

  private Caller.Answer preflight(String origin, String method, String headers) throws Exception {
    return new Caller.Wire(
            "OPTIONS",
            URI.create(served.caller.url() + "/default/k?X-Amz-Algorithm=x"),
            Map.of(
                "Origin",
                origin,
                "Access-Control-Request-Method",
                method,
                "Access-Control-Request-Headers",
                headers),
            new byte[0])
        .send();
  }

  @Test
  void corsRulesDecideWhichOriginsMayRead() throws Exception {
    assertThat(preflight("https://a.app.test", "PUT", "").error()).isEqualTo("403 AccessForbidden");
    CORSRule rule =
        CORSRule.builder()
            .allowedOrigins("https://*.app.test")
            .allowedMethods("GET", "PUT")
            .allowedHeaders("X-Amz-*")
            .exposeHeaders("ETag")
            .maxAgeSeconds(60)
            .build();
    s3.putBucketCors(put -> put.bucket(B).corsConfiguration(cors -> cors.corsRules(rule)));
    assertThat(s3.getBucketCors(get -> get.bucket(B)).corsRules()).containsExactly(rule);

    Caller.Answer allowed = preflight("https://a.app.test", "PUT", "x-amz-date, X-Amz-Meta-A").ok();
    assertThat(allowed.header("access-control-allow-origin")).isEqualTo("https://a.app.test");
    assertThat(allowed.header("access-control-allow-headers"))
        .isEqualTo("x-amz-date, x-amz-meta-a");
    assertThat(preflight("https://app.test.evil.test", "PUT", "").status()).isEqualTo(403);
    assertThat(preflight("https://a.app.test", "DELETE", "").status()).isEqualTo(403);
    assertThat(preflight("https://a.app.test", "PUT", "authorization").status()).isEqualTo(403);
    Caller.Wire get = served.caller.sign("GET /default/absent", new byte[0]);
    assertThat(
            get.with("Origin", "https://a.app.test").send().header("access-control-expose-headers"))
        .as("on an error too")
        .isEqualTo("ETag");
    assertThat(
            get.with("Origin", "https://other.test").send().header("access-control-allow-origin"))
        .isNull();

    s3.deleteBucketCors(delete -> delete.bucket(B));
    assertRefused(() -> s3.getBucketCors(read -> read.bucket(B)), "404 NoSuchCORSConfiguration");
  }

  @Test
  @Tag("slow")
  void aPageFromAnotherOriginUploadsAndDownloadsInChromium(TestInfo test) throws Exception {
    HttpServer site =
        HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    site.createContext(
        "/",
        exchange -> {
          exchange.getResponseHeaders().add("Content-Type", "text/html");
          exchange.sendResponseHeaders(200, 0);
          exchange.close();
        });
    String origin = "http://127.0.0.1:" + site.getAddress().getPort();
    String script =
        """
        const [bucket, fields, put, getPut, getPosted, done] = arguments;
        (async () => {
          const sent = await fetch(put, {method: 'PUT', body: 'by put'});
          const form = new FormData();
          Object.entries(fields).forEach(([name, value]) => form.append(name, value));
          form.append('file', new Blob(['by form']), 'posted');
          const posted = await fetch(bucket, {method: 'POST', body: form});
          return [sent.headers.get('ETag'), '' + posted.status, await (await fetch(getPut)).text(), await (await fetch(getPosted)).text()];
        })().then(done, error => done(error.name));
        """;
    Object[] arguments = {
      served.caller.url() + "/default",
      form("up/${filename}", UNDER_UP),
      link("PUT /default/put"),
      link("GET /default/put"),
      link("GET /default/up/posted")
    };
    ChromeDriver browser = Browsers.open(test);
    site.start();
    try {
      browser.get(origin);
      assertThat(browser.executeAsyncScript(script, arguments))
          .as("with no CORS rule")
          .isEqualTo("TypeError");
      s3.putBucketCors(
          put ->
              put.bucket(B)
                  .corsConfiguration(
                      cors ->
                          cors.corsRules(
                              CORSRule.builder()
                                  .allowedOrigins(origin)
                                  .allowedMethods("GET", "PUT", "POST")
                                  .exposeHeaders("ETag")
                                  .build())));
      assertThat(browser.executeAsyncScript(script, arguments))
          .isEqualTo(List.of(md5("by put".getBytes(UTF_8)), "204", "by put", "by form"));
    } finally {
      browser.quit();
      site.stop(0);
    }
  }

  private String link(String request) {
    return served.caller.sign(Caller::presign, request, new byte[0]).uri().toString();
  }
}
