package io.coreraid.client.internal.api;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.reflect.TypeToken;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.objects.Names;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class DeclarationTest {
  @Route(at = "GET objects/wipe", summary = "A change that a read-only key could send")
  record Wipe() implements Operation<Names.Count> {
    @Override
    public Names.Count run(OperationContext context) {
      return Names.Count.NONE;
    }
  }

  @Test
  void aChangeCannotBeDeclaredAsAGet() {
    assertThatThrownBy(() -> Declaration.of(Wipe.class))
        .hasMessageEndingWith("Wipe must be a POST");
  }

  @Test
  void noTwoRequestsShareARoute() {
    assertThat(Api.declarations())
        .extracting(declaration -> declaration.route().at())
        .hasSizeGreaterThan(50)
        .doesNotHaveDuplicates();
  }

  @Test
  void everySubjectIsListed() throws IOException {
    try (Stream<Path> files =
        Files.list(Path.of("src/main/java/io/coreraid/client/internal/api"))) {
      assertThat(
              Api.declarations().stream()
                  .map(
                      declaration ->
                          declaration.type().getEnclosingClass().getSimpleName() + ".java")
                  .distinct())
          .containsExactlyInAnyOrderElementsOf(
              files
                  .map(file -> file.getFileName().toString())
                  .filter(name -> name.matches("\\w+Api\\.java"))
                  .toList());
    }
  }

  @Test
  void theKindOfARequestDecidesItsAnswer() {
    assertThat(Declaration.of(ObjectApi.Stat.class).answerType()).isEqualTo(Inspect.Layout.class);
    assertThat(Declaration.of(ObjectApi.Move.class).answerType())
        .isEqualTo(new TypeToken<Outcome<Names.Count>>() {}.getType());
    assertThat(Declaration.of(HealthApi.RepairAll.class).answerType())
        .isEqualTo(JobApi.JobInfo.class);
  }
}
