package io.coreraid.update.internal;

import io.coreraid.codec.internal.plan.Recipe;
import io.coreraid.codec.internal.plan.Step;
import io.coreraid.update.internal.RecipeBuilder.Choice;
import io.coreraid.update.internal.RecipeBuilder.Method;
import io.coreraid.update.internal.RecipeBuilder.Methods;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Chooses the recipe for a range. Small updates meet the same few states again and again, so the
 * choices are cached for the whole process. Thread-safe.
 */
final class Recipes {
  private static final Methods DELTA = new Methods(Method.DIFF, Method.DIFF, Method.DIFF);
  private static final Methods REENCODE = new Methods(Method.AFRESH, Method.AFRESH, null);
  private static final List<Methods> EVERY_MIX = everyMix();

  /** Bounds the cache to about 10 MB. It is emptied when it is full. */
  private static final int MAX_WEIGHT = 200_000;

  private record Key(RangeState state, Strategy strategy) {}

  private static final Map<Key, Choice> CACHE = new ConcurrentHashMap<>();
  private static final AtomicLong WEIGHT = new AtomicLong();

  private Recipes() {}

  /** The strategy must not be {@code LOG}. */
  static Choice choose(RangeState state, Strategy strategy) {
    Key key = new Key(state, strategy);
    Choice choice = CACHE.get(key);
    if (choice == null) {
      choice =
          strategy == Strategy.AUTO
              ? cheapest(state)
              : RecipeBuilder.build(state, strategy == Strategy.DELTA ? DELTA : REENCODE);
      long weight = weightOf(state, choice.recipe());
      if (WEIGHT.addAndGet(weight) > MAX_WEIGHT) {
        WEIGHT.set(weight);
        CACHE.clear();
      }
      CACHE.put(key, choice);
    }
    return choice;
  }

  private static Choice cheapest(RangeState state) {
    Choice best = RecipeBuilder.build(state, EVERY_MIX.get(0));
    long least = best.recipe().cost(state::cost);
    for (int i = 1; i < EVERY_MIX.size() && least > 0; i++) {
      Choice choice = RecipeBuilder.build(state, EVERY_MIX.get(i));
      long cost = choice.recipe().cost(state::cost);
      if (cost < least) {
        best = choice;
        least = cost;
      }
    }
    return best;
  }

  /** Roughly the number of small objects that an entry keeps alive. */
  private static long weightOf(RangeState state, Recipe recipe) {
    long weight = state.cellCount() / 4L + recipe.reads().size() + recipe.outputs().size();
    for (Step step : recipe.steps()) {
      weight += step.inputs().size() + step.outputs().size() + 1;
    }
    return weight;
  }

  /** Of equally cheap mixes the first wins, so the quickest to compute come first. */
  private static List<Methods> everyMix() {
    List<Methods> mixes = new ArrayList<>();
    List<Method> methods = List.of(Method.AFRESH, Method.DIFF, Method.CHEAPER);
    for (Method rows : methods) {
      for (Method columns : methods) {
        mixes.add(new Methods(rows, columns, null));
        mixes.add(new Methods(rows, columns, Method.AFRESH));
        mixes.add(new Methods(rows, columns, Method.DIFF));
      }
    }
    return List.copyOf(mixes);
  }
}
