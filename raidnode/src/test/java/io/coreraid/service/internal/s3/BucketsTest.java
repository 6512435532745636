package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Noise;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.model.CommonPrefix;
import software.amazon.awssdk.services.s3.model.ListObjectsResponse;
import software.amazon.awssdk.services.s3.model.ObjectIdentifier;
import software.amazon.awssdk.services.s3.model.S3Object;

class BucketsTest extends WithSdk {
  @Test
  void bucketsAreMadeListedAndRemovedOnlyWhenEmpty() throws Exception {
    s3.createBucket(
        r -> r.bucket("photos").createBucketConfiguration(c -> c.locationConstraint("eu-west-1")));
    assertRefused(
        () ->
            s3.createBucket(
                r ->
                    r.bucket("photos")
                        .createBucketConfiguration(c -> c.locationConstraint("eu-west-1"))),
        "409 BucketAlreadyOwnedByYou");
    assertThat(served.caller.send("PUT /Photos", new byte[0]).error())
        .isEqualTo("400 InvalidBucketName");
    assertThat(s3.listBucketsPaginator(r -> r.maxBuckets(1)).buckets())
        .extracting(bucket -> bucket.name())
        .containsExactly(B, "photos");
    s3.putObject(r -> r.bucket("photos").key("a"), RequestBody.fromString("a"));
    assertRefused(() -> s3.deleteBucket(r -> r.bucket("photos")), "409 BucketNotEmpty");
    s3.deleteObject(r -> r.bucket("photos").key("a"));
    s3.deleteBucket(r -> r.bucket("photos"));
    assertRefused(() -> s3.headBucket(r -> r.bucket("photos")), "404 NoSuchBucket");
    assertRefused(
        () -> s3.putObject(r -> r.bucket("photos").key("a"), RequestBody.empty()),
        "404 NoSuchBucket");
    assertRefused(() -> s3.deleteObject(r -> r.bucket("photos").key("a")), "404 NoSuchBucket");
    assertThat(s3.listBuckets().buckets()).hasSize(1);
  }

  @Test
  @Tag("slow")
  void bothListingsAgreeWithAModel() {
    Random random = new Random(1);
    SortedSet<String> names =
        new TreeSet<>(Comparator.comparing(name -> name.getBytes(UTF_8), Arrays::compareUnsigned));
    List<String> letters = List.of("a", "b", "/", "/", "-", "é", Character.toString(0x10FFFF));
    while (names.size() < 400) {
      names.add(
          random
              .ints(1 + random.nextInt(6), 0, letters.size())
              .mapToObj(letters::get)
              .collect(Collectors.joining()));
    }
    names.parallelStream().forEach(name -> put(name, new byte[0]));
    for (int round = 0; round < 40; round++) {
      String prefix = List.of("", "a", "a/", "/", "zz").get(random.nextInt(5));
      String delimiter = List.of("", "/", "a-").get(random.nextInt(3));
      int page = List.of(3, 70, 1000).get(random.nextInt(3));
      List<String> expected =
          names.stream()
              .filter(name -> name.startsWith(prefix))
              .map(
                  name -> {
                    int at = delimiter.isEmpty() ? -1 : name.indexOf(delimiter, prefix.length());
                    return at < 0 ? name : "under " + name.substring(0, at + delimiter.length());
                  })
              .distinct()
              .toList();
      List<String> second = new ArrayList<>();
      s3.listObjectsV2Paginator(r -> r.bucket(B).prefix(prefix).delimiter(delimiter).maxKeys(page))
          .forEach(found -> collect(found.contents(), found.commonPrefixes(), second));
      assertThat(second).containsExactlyInAnyOrderElementsOf(expected);
      List<String> first = new ArrayList<>();
      for (String[] marker = {""}; marker[0] != null; ) {
        ListObjectsResponse found =
            s3.listObjects(
                r ->
                    r.bucket(B)
                        .prefix(prefix)
                        .delimiter(delimiter)
                        .maxKeys(page)
                        .marker(marker[0]));
        assertThat(found.contents().size() + found.commonPrefixes().size())
            .isLessThanOrEqualTo(page);
        collect(found.contents(), found.commonPrefixes(), first);
        marker[0] = found.nextMarker();
      }
      assertThat(first).isEqualTo(second);
    }
    assertThat(s3.listObjectsV2(r -> r.bucket(B).startAfter("b")).contents())
        .extracting(S3Object::key)
        .containsExactlyElementsOf(names.tailSet("b\0"));
  }

  private static void collect(
      List<S3Object> objects, List<CommonPrefix> prefixes, List<String> into) {
    objects.forEach(object -> into.add(object.key()));
    prefixes.forEach(prefix -> into.add("under " + prefix.prefix()));
  }

  @Test
  void aBatchDeleteReportsEachKey() {
    List.of("a", " <b> ", "kept").forEach(name -> put(name, Noise.bytes(1, 5000)));
    List<ObjectIdentifier> keys =
        new ArrayList<>(
            Stream.of("a", " <b> ", "absent", "a")
                .map(name -> ObjectIdentifier.builder().key(name).build())
                .toList());
    keys.add(ObjectIdentifier.builder().key("kept").eTag("other").build());
    var result = s3.deleteObjects(r -> r.bucket(B).delete(d -> d.objects(keys)));
    assertThat(result.deleted()).hasSize(4);
    assertThat(result.errors())
        .extracting(error -> error.key() + " " + error.code())
        .containsExactly("kept PreconditionFailed");
    assertThat(s3.listObjectsV2(r -> r.bucket(B)).contents())
        .extracting(S3Object::key)
        .containsExactly("kept");
  }
}
