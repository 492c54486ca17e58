from django.contrib import admin
from django.http import JsonResponse
from django.urls import path

from gridsql.django import Circle, VectorTileView, aclusters, atotals, nearest
from tests.django.town.models import Area, Shop, Stop

admin.site.register(Stop, list_display=["cell", "district"], readonly_fields=["cell"])
admin.site.register(Area)


async def around(request):
    lng, lat, shops = request.GET["lng"], request.GET["lat"], Shop.objects.all()
    return JsonResponse(
        {
            "nearest": [shop.pk async for shop in nearest(shops, "cell", lng, lat, k=3)],
            "within": await shops.filter(cell__within=Circle(lng, lat, 5000)).acount(),
            "totals": await atotals(shops, "cell", Circle(lng, lat, 5000)),
            "clusters": await aclusters(shops, "cell", 0, 0, 0),
        }
    )


class OfKind(VectorTileView):
    sums = ("seats",)

    def get_queryset(self):
        return Shop.objects.filter(kind=self.request.GET["kind"])


urlpatterns = [
    path("admin/", admin.site.urls),
    path("around", around),
    path("clusters/<z>/<x>/<y>.mvt", OfKind.as_view()),
    path("cells/<int:z>/<int:x>/<int:y>.mvt", VectorTileView.as_view(queryset=Shop.objects.all(), layer="cells")),
]
